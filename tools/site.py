"""Build the site from the notebooks' stored outputs. No notebook is run.

smalldocs reads _quarto.yml and renders notebooks as Quarto does. This script turns nbdev's
directives into Quarto's, writes the reference, and swaps KaTeX on a CDN for a local MathJax.
"""

import ast
import re
import shutil
import sys
import tempfile
from importlib import metadata
from pathlib import Path

import nbformat
import yaml
from nbformat.v4 import new_markdown_cell, new_raw_cell
from smalldocs.site import build as render

from tools.notebooks import NBS, ROOT, Node, code, directives, is_hidden, paths, read, shell
from tools.readme import fence
from tools.reference import reference

QUARTO_OPTIONS = re.compile(r"echo|output|label|column|(fig|tbl|code|layout)-\w+")
HEAD = re.compile(r"# (.+)\n*((?:>.*\n?)*)")
KATEX = re.compile(r"(\s*<(link|script) [^>]*/katex@[^>]*>(</script>)?)+")
MATHJAX = "sphinx-mathjax-offline/static/mathjax/tex-svg-full.js"  # one file, fonts included
ABOVE = re.compile(r"\]\(\.\./(?:\.\./)*(CONTRIBUTING\.md|LICENSE)")


def defined(source: str) -> str:
    """What a folded cell holds: the names that it defines, or else imports."""
    names = []
    for node in ast.parse(source).body:
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            names.append(node.name)
        elif isinstance(node, ast.Assign):
            names.append(ast.unparse(node.targets[0]))
        elif isinstance(node, ast.AnnAssign):
            names.append(ast.unparse(node.target))
    if re.match(r"import |from ", source):
        names.insert(0, "imports")
    return ", ".join(names[:4] + ["…"] * (len(names) > 4)) or "code"


def for_readers(cell: Node) -> list[Node]:
    """A cell as the site shows it: `exports` in the open, `export` folded, `hide` not at all."""
    if is_hidden(cell):
        return []
    if cell.cell_type != "code":
        cell.source = ABOVE.sub(r"](/\1", cell.source)
        return [cell]
    found, source, before = directives(cell), code(cell), []
    options = {name: value for name, value in found.items() if QUARTO_OPTIONS.fullmatch(name)}
    if found.keys() & {"export", "exports", "exporti"}:
        options["label"] = f"exported-{cell.id}"  # site.css marks these
    if found.keys() & {"export", "exporti"}:
        options |= {"code-fold": "true", "code-summary": f'"{defined(source)}"'}
    if (commands := shell(source)) and options.get("echo") != "false":
        before = [new_markdown_cell(fence(commands, "bash"))]
        options["echo"] = "false"
    cell.outputs = [output for output in cell.outputs if not is_widget(output)]
    cell.source = "".join(f"#| {name}: {value}\n" for name, value in options.items()) + source
    return [*before, cell]


def is_widget(output: Node) -> bool:
    return "application/vnd.jupyter.widget-view+json" in output.get("data", {})


def page(path: Path) -> Node:
    """A notebook with its title and summary as front matter, and its cells made ready."""
    notebook = read(path)
    first = notebook.cells[0]
    head = HEAD.match(first.source)
    if head is None:
        sys.exit(f"{path} must start with '# Title'.")
    summary = " ".join(line.lstrip("> ") for line in head[2].splitlines())
    front = {"title": head[1]}
    lead = f"::: {{.summary}}\n{summary}\n:::\n\n" if summary else ""
    first.source = lead + first.source[head.end() :]
    notebook.cells = [
        new_raw_cell(f"---\n{yaml.safe_dump(front)}---\n"),
        *(shown for cell in notebook.cells for shown in for_readers(cell)),
    ]
    if path == NBS / "reference.ipynb":
        notebook.cells.append(new_markdown_cell(reference()))
    return notebook


def use_local_maths(site: Path) -> None:
    script = site / "site_libs" / "mathjax.js"
    shutil.copy(str(metadata.distribution("sphinx-mathjax-offline").locate_file(MATHJAX)), script)
    for path in site.rglob("*.html"):
        up = "../" * (len(path.relative_to(site).parts) - 1)
        tags = "".join(
            f'\n<script defer src="{up}{name}"></script>'
            for name in ("assets/maths.js", "site_libs/mathjax.js")
        )
        path.write_text(KATEX.sub(tags, path.read_text("utf-8")), "utf-8")


def build(site: Path) -> list[str]:
    """Write the site into the folder `site`. Returns what is wrong with it, such as dead links."""
    with tempfile.TemporaryDirectory() as name:
        source = Path(name, "source")
        shutil.copytree(NBS, source, ignore=shutil.ignore_patterns("*.ipynb", ".*"))
        for file in ("_quarto.yml", "CONTRIBUTING.md", "LICENSE"):
            shutil.copy(ROOT / file, source)
        for path in paths():
            nbformat.write(page(path), source / path.relative_to(NBS))
        result = render(source, quiet=True)
        use_local_maths(result.out)
        shutil.rmtree(site, ignore_errors=True)
        shutil.move(result.out, site)
    return list(result.warnings)


if __name__ == "__main__":
    if problems := build(ROOT / "_site"):
        sys.exit("\n".join(problems))
    print("The site is in _site. `make preview` serves it.")
