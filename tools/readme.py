"""The README and its pictures, from the stored outputs of nbs/index.ipynb."""

import base64
import posixpath
import re
from pathlib import Path

from tools.notebooks import Node, code, directives, is_hidden, shell

PICTURES = Path("nbs/index_files")
NOTICE = "<!-- Written by `make sync` from nbs/index.ipynb. Edit the notebook. -->"
CODE_OR_LINK = re.compile(r"(`+).+?\1|\]\((?![a-z]+:|#)([^)\s]+)\)", re.DOTALL)
COLOUR = re.compile(r"\x1b\[[0-9;]*[A-Za-z]")


def fence(text: str, language: str) -> str:
    ticks = "`" * max([3, *(len(run) + 1 for run in re.findall("`+", text))])
    lines = [line.rstrip() for line in COLOUR.sub("", text).rstrip().splitlines()]
    return "\n".join([ticks + language, *lines, ticks])


def from_root(markdown: str) -> str:
    """Make links that start from nbs/ start from the folder above it."""
    return CODE_OR_LINK.sub(
        lambda m: f"]({posixpath.normpath('nbs/' + m[2])})" if m[2] else m[0], markdown
    )


def readme(notebook: Node) -> dict[Path, bytes]:
    """The contents of README.md and of each picture in it."""
    files: dict[Path, bytes] = {}
    parts = [NOTICE]
    for cell in notebook.cells:
        if is_hidden(cell):
            continue
        if cell.cell_type != "code":
            parts.append(from_root(cell.source))
            continue
        options = directives(cell)
        if options.get("echo") != "false":
            commands = shell(code(cell))
            parts.append(fence(commands, "sh") if commands else fence(code(cell), "python"))
        for output in [] if options.get("output") == "false" else cell.outputs:
            data = output.get("data", {})
            if "image/png" in data:
                path = PICTURES / f"figure-{len(files) + 1}.png"
                files[path] = base64.b64decode(data["image/png"])
                caption = options.get("fig-alt", "The plot that this code draws").strip('"')
                parts.append(f"![{caption}]({path.as_posix()})")
            elif text := data.get("text/markdown") or data.get("text/latex"):
                parts.append(from_root(text))
            elif text := output.get("text") or data.get("text/plain"):
                parts.append(fence(text, "text"))
    return {Path("README.md"): ("\n\n".join(parts) + "\n").encode(), **files}
