"""Keep a test run off the network: this process, its children and the notebooks' kernels.

pyproject.toml loads this file as a plugin, so it also holds when only notebooks are run.
"""

import os
import runpy
from pathlib import Path

import platformdirs

ROOT = Path(__file__).resolve().parents[1]
GUARD = ROOT / "tests" / "offline"
DATA = Path(os.environ.get("DISCFA_DATA") or platformdirs.user_cache_dir("discfa"))
DATA = DATA.expanduser().resolve()


def pytest_configure():
    runpy.run_path(str(GUARD / "sitecustomize.py"))
    paths = [str(GUARD), str(ROOT), *os.environ.get("PYTHONPATH", "").split(os.pathsep)]
    os.environ["PYTHONPATH"] = os.pathsep.join(dict.fromkeys(filter(None, paths)))
    for name in list(os.environ):
        if name.lower().endswith("_proxy"):  # a proxy on loopback would lead out again
            del os.environ[name]
    # With a folder named, example data are read from there and never downloaded.
    os.environ["DISCFA_DATA"] = str(DATA)
    # The tests fill every core already, and idle BLAS threads spin.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
