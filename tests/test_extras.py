import sys
import tomllib

import pytest
from isolation import ROOT

from discfa.runtime._extras import EXTRAS, require


def test_the_table_of_extras_is_the_one_in_pyproject():
    extras = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"][
        "optional-dependencies"
    ]
    del extras["dev"]
    assert extras == EXTRAS


def test_a_missing_package_is_answered_with_its_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyreadstat", None)
    with pytest.raises(ImportError, match='-m pip install "pyreadstat'):
        require("pyreadstat", "stats")


def test_a_missing_parent_package_is_named():
    with pytest.raises(ImportError, match="This needs absent_package, which"):
        require("absent_package.part", "dask")


def test_a_broken_package_keeps_its_own_error(tmp_path, monkeypatch):
    (tmp_path / "broken_package.py").write_text("import absent_package")
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(ImportError, match="^No module named 'absent_package'"):
        require("broken_package", "stats")
