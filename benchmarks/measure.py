"""Clocks, memory and the machine."""

import os
import platform
import re
import statistics
import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from importlib.metadata import version
from multiprocessing import get_context
from pathlib import Path
from time import perf_counter
from typing import Any, TypeVar

import pandas as pd

Line = dict[str, Any]
Result = TypeVar("Result")


def once(work: Callable[[], Result]) -> tuple[float, Result]:
    """The seconds that one call takes, and its result."""
    start = perf_counter()
    result = work()
    return perf_counter() - start, result


def timings(work: Callable[[], object], budget: float) -> list[float]:
    """The times of as many calls as fit into `budget` seconds, and of at least one."""
    times: list[float] = []
    while sum(times) < budget:
        times.append(once(work)[0])
    return times


def median_seconds(work: Callable[[], object], budget: float = 2.0) -> float:
    return statistics.median(timings(work, budget))


def peak_megabytes() -> float:
    """The most memory that this process has held, Python and its libraries included."""
    status = Path("/proc/self/status")  # on Linux, getrusage counts the parent's peak too
    if status.exists() and (found := re.search(r"VmHWM:\s*(\d+)", status.read_text())):
        return int(found[1]) * 1024 / 1e6
    import resource

    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak * (1 if sys.platform == "darwin" else 1024) / 1e6


def fresh_processes() -> ProcessPoolExecutor:
    """A pool that gives each task a process of its own, so that its peak memory can be read."""
    return ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1)


def data_file(name: str) -> Path:
    """One of the real data sets."""
    path = Path(os.environ.get("DISCFA_DATA", ""), f"{name}.csv")
    if not path.is_file():
        sys.exit(f"The benchmark needs {path.name}. Set DISCFA_DATA; see CONTRIBUTING.md.")
    return path


def real_data(name: str) -> pd.DataFrame:
    return pd.read_csv(data_file(name))


def machine() -> str:
    """The hardware and the versions, in one line."""
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numpy", "scipy", "numba"))
    return (
        f"{os.cpu_count()} cores of {model[1] if model else platform.machine()},"
        f" {platform.system()}, Python {platform.python_version()}, {libraries}"
    )
