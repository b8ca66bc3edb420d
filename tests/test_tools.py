"""The scripts that write the package, the README and the reference."""

import base64
import shutil
from pathlib import Path

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output

from tools.notebooks import ROOT
from tools.readme import readme
from tools.reference import entry
from tools.sync import stamped, sync


def test_sync_finds_and_mends_edited_missing_and_left_over_files(tmp_path):
    shutil.copy(ROOT / "settings.ini", tmp_path)
    (tmp_path / "nbs").mkdir()

    def write(name, *cells):
        nbformat.write(new_notebook(cells=list(cells)), tmp_path / "nbs" / f"{name}.ipynb")

    for name in ("kept", "edited", "lost", "deleted"):
        write(name, new_code_cell(f"#| default_exp _{name}"), new_code_cell("#| export\nx = 1"))
    write("index", new_markdown_cell("# Old"))
    sync(tmp_path, write=True)
    edited = tmp_path / "discfa/_edited.py"
    edited.write_text(edited.read_text().replace("x = 1", "x = 2"))
    (tmp_path / "discfa/_lost.py").unlink()
    (tmp_path / "nbs/deleted.ipynb").unlink()
    write("index", new_markdown_cell("# New"))

    stale = sync(tmp_path, write=False)
    assert [path.name for path in stale] == ["README.md", "_deleted.py", "_edited.py", "_lost.py"]
    assert "x = 2" in edited.read_text()
    assert sync(tmp_path, write=True) == stale
    assert "x = 1" in edited.read_text() and not (tmp_path / "discfa/_deleted.py").exists()

    (tmp_path / "discfa/_mine.py").write_text("work = 1")
    with pytest.raises(SystemExit, match="written by hand"):
        sync(tmp_path, write=True)
    assert (tmp_path / "discfa/_mine.py").exists()


def test_a_compiled_module_changes_with_all_that_it_imports():
    files = {
        Path("discfa/a/_top.py"): b"from ..runtime._compile import compiled\nfrom . import _mid\n",
        Path("discfa/a/_mid.py"): b"from discfa.b._low import f\n",
        Path("discfa/b/_low.py"): b"f = 1\n",
        Path("discfa/b/_other.py"): b"f = 1\n",
    }
    top, mid, low, other = files
    before = stamped(files)
    assert before[top].startswith(files[top]) and before[mid] == files[mid]
    assert stamped(files | {low: b"f = 2\n"})[top] != before[top]
    assert stamped(files | {other: b"f = 2\n"})[top] == before[top]


def test_the_readme_has_code_outputs_pictures_and_links_from_the_root():
    picture = new_output("display_data", {"image/png": base64.b64encode(b"png").decode()})
    cells = [
        new_markdown_cell("[a](guide/a.ipynb#b) [c](../LICENSE) [d](#e) `f[0](g)`"),
        new_code_cell("#| hide\nsecret", outputs=[new_output("stream", text="secret")]),
        new_code_cell("print(1)", outputs=[new_output("stream", text="1\n")]),
        new_code_cell("#| output: false\n!discfa fit", outputs=[picture]),
        new_code_cell('#| echo: false\n#| fig-alt: "A plot"\nplot()', outputs=[picture]),
    ]
    files = readme(new_notebook(cells=cells))
    assert files.pop(Path("README.md")).decode().strip().split("\n\n")[1:] == [
        "[a](nbs/guide/a.ipynb#b) [c](LICENSE) [d](#e) `f[0](g)`",
        "```python\nprint(1)\n```",
        "```text\n1\n```",
        "```sh\ndiscfa fit\n```",
        "![A plot](nbs/index_files/figure-1.png)",
    ]
    assert files == {Path("nbs/index_files/figure-1.png"): b"png"}


def test_a_reference_entry_has_the_call_and_each_argument():
    def draw(n: int, *, seed: int = 1) -> None:
        """Draw ``n`` rows.

        Parameters
        ----------
        seed : int
            Fixes the
            rows.
        """

    text = "\n\n".join(entry("draw", draw))
    assert "discfa.draw(n, *, seed=1)" in text and "Draw `n` rows." in text
    assert "`seed` <em>int</em>\n:   Fixes the\n    rows." in text
