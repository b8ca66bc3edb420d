"""The rules in CONTRIBUTING.md."""

import ast
import re
import runpy
import subprocess
import sys
import tomllib
from importlib import metadata
from importlib.util import resolve_name
from unittest.mock import patch

import pytest
from isolation import GUARD
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from discfa.runtime._extras import EXTRAS
from tools.notebooks import NBS, ROOT, code, directives, is_hidden, modules, paths, read
from tools.site import is_widget

LAYERS = ["runtime", "data", "families", "search", "models", "checks", "studies", "views"]
ENTRANCES = ["_cli", "_estimator", "__init__", "__main__"]
SCREEN = 50
MACHINE_PATH = re.compile(
    r"(?<![\w.])/(home|Users|root|tmp|opt|work|var|usr|private|mnt)/|\b[A-Z]:\\|site-packages"
)


@pytest.fixture(scope="module")
def notebooks():
    return {path.relative_to(NBS).as_posix(): read(path) for path in paths()}


def cells(notebooks):
    for name, notebook in notebooks.items():
        for number, cell in enumerate(notebook.cells):
            yield f"{name}, cell {number}", cell


def imported(path):
    """The dotted names that a module imports, also inside functions, split at the dots."""
    package = ".".join(path.relative_to(ROOT).parent.parts)
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            names = [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            names = [f"{module}.{alias.name}" for alias in node.names]
        else:
            continue
        yield from (name.split(".") for name in names)


def rank(part):
    return LAYERS.index(part) if part in LAYERS else len(LAYERS)


def test_imports_run_down_the_layout():
    upward = [
        f"{path.relative_to(ROOT)} imports {'.'.join(name)}"
        for layer in LAYERS
        for path in (ROOT / "discfa" / layer).rglob("*.py")
        for name in imported(path)
        if name[0] == "discfa"
        and name[1:2] not in ([], ["__version__"])
        and rank(name[1]) > rank(layer)
    ]
    assert upward == []


def test_the_library_imports_only_what_it_declares():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    lines = [*project["dependencies"], *(line for extra in EXTRAS.values() for line in extra)]
    declared = {canonicalize_name(Requirement(line).name) for line in lines}
    declared |= {"distributed", "ipython", "traitlets", "llvmlite"}  # parts of those
    providers = metadata.packages_distributions()
    undeclared = {
        f"{path.relative_to(ROOT)} imports {top}"
        for path in (ROOT / "discfa").rglob("*.py")
        for top, *_ in imported(path)
        if top not in {"discfa", *sys.stdlib_module_names}
        and declared.isdisjoint(map(canonicalize_name, providers.get(top, [top])))
    }
    assert undeclared == set()


def test_each_notebook_exports_the_private_module_of_its_name():
    for module, path in modules().items():
        if path.parent == NBS:
            assert module == "discfa" or module.split(".")[1] in ENTRANCES
        else:
            assert path.parent.name in LAYERS
            assert module == f"discfa.{path.parent.name}._{path.stem.partition('_')[2]}"


def test_importing_discfa_loads_nothing_heavy():
    script = "import sys, discfa; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    heavy = "numba scipy pandas matplotlib sympy joblib sklearn dask ipywidgets nbdev fastcore"
    assert set(loaded) & set(heavy.split()) == set()


def test_no_exported_cell_is_longer_than_a_screen(notebooks):
    long = [
        f"{where}: {lines} lines"
        for where, cell in cells(notebooks)
        if directives(cell).keys() & {"export", "exports", "exporti"}
        and (lines := len(code(cell).splitlines())) > SCREEN
    ]
    assert long == []


def texts(output):
    yield output.get("text", "")
    yield from (value for kind, value in output.get("data", {}).items() if kind.startswith("text"))


def test_stored_outputs_hold_no_path_of_a_machine(notebooks):
    found = [
        f"{where}: {text[match.start() :][:60]}"
        for where, cell in cells(notebooks)
        for output in cell.get("outputs", [])
        for text in texts(output)
        if (match := MACHINE_PATH.search(text))
    ]
    assert found == []


def test_stored_outputs_hold_no_error_and_come_from_the_real_data(notebooks):
    found = [
        where
        for where, cell in cells(notebooks)
        for output in cell.get("outputs", [])
        if output.output_type == "error"
        or (output.get("name") == "stderr" and "Warning:" in output.text)
        or "NOT the Science data" in output.get("text", "")
    ]
    assert found == []


def has_still(cell):
    kinds = {kind for output in cell.get("outputs", []) for kind in output.get("data", {})}
    return not is_hidden(cell) and bool(kinds & {"image/png", "image/svg+xml"})


def test_every_widget_has_a_still_picture_and_a_line_on_running_it(notebooks):
    bare = []
    for name, notebook in notebooks.items():
        for number, cell in enumerate(notebook.cells):
            live = [o for o in cell.get("outputs", []) if is_widget(o)]
            if any("%|" not in o.data["text/plain"] for o in live):  # a progress bar needs none
                near = notebook.cells[max(0, number - 1) : number + 5]
                if not (
                    any(map(has_still, near[1:])) and any("make lab" in c.source for c in near)
                ):
                    bare.append(f"{name}, cell {number}")
    assert bare == []


def test_the_network_guard_refuses_all_but_loopback():
    with patch("sys.addaudithook") as install:  # the guard is called by hand: no socket is opened
        runpy.run_path(str(GUARD / "sitecustomize.py"))
    (guard,) = install.call_args.args
    for address in [("127.0.0.1", 80), ("::1", 80, 0, 0), ("localhost", 80), "a-file"]:
        guard("socket.connect", (None, address))
    with pytest.raises(PermissionError):
        guard("socket.connect", (None, ("elsewhere.invalid", 80)))
    with pytest.raises(PermissionError):
        guard("socket.getaddrinfo", ("elsewhere.invalid", 80, 0, 0, 0))


def test_child_processes_load_the_network_guard():
    script = "import sitecustomize; print(sitecustomize.__file__, end='')"
    found = subprocess.check_output([sys.executable, "-c", script], text=True)
    assert found == str(GUARD / "sitecustomize.py")


def test_type_checkers_see_the_public_names():
    import discfa

    seen = {name[-1]: ".".join(name[1:-1]) for name in imported(ROOT / "discfa" / "__init__.py")}
    assert {name: seen[name] for name in discfa.__all__} == discfa._HOMES


def test_the_package_can_be_browsed_without_scikit_learn():
    script = (
        "import sys, pydoc; sys.modules['sklearn'] = None; import discfa; from discfa import *;"
        "print(pydoc.plain(pydoc.render_doc(discfa)))"
    )
    text = subprocess.check_output([sys.executable, "-c", script], text=True)
    assert "Discrete factor analysis: find" in text and "shuffle_check(" in text
