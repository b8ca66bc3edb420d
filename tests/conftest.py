"""Shared fixtures. The project holds no real data: DISCFA_DATA names their folder."""

import os

import pandas as pd
import pytest
from browser import chromium, lab_server, page, run_in_lab  # noqa: F401
from hypothesis import HealthCheck, settings
from isolation import DATA

settings.register_profile(
    "discfa",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=50,
    suppress_health_check=[HealthCheck.too_slow],  # a first call compiles
)
settings.load_profile("discfa")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """With DISCFA_NO_SKIP set, as in CI, a test that would be skipped fails."""
    return _forbid_skip((yield))


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    return _forbid_skip((yield))


def _forbid_skip(report):
    if report.skipped and not hasattr(report, "wasxfail") and os.environ.get("DISCFA_NO_SKIP"):
        report.outcome = "failed"
        report.longrepr = f"DISCFA_NO_SKIP allows no skip. {report.longrepr[-1]}"
    return report


def _need(name):
    if not (DATA / name).is_file():
        pytest.skip(f"needs {name}: set DISCFA_DATA to the folder that holds it")
    return DATA / name


def _frame(name):
    @pytest.fixture(name=name)
    def fixture():
        return pd.read_csv(_need(f"{name}.csv"))

    return fixture


science = _frame("science")
car = _frame("car")
optimism = _frame("optimism")
potato = _frame("potato")
zinb100 = _frame("zinb100")


@pytest.fixture(scope="session")
def data_dir():
    """The folder of real data, with every file in it."""
    for name in ("science", "car", "optimism", "potato", "zinb100"):
        _need(f"{name}.csv")
    _need("Science.rda")
    return DATA


@pytest.fixture
def bfi():
    """2800 people's answers, 1 to 6, to 25 personality items, with gaps."""
    from discfa.data._examples import example

    return example("bfi")
