"""The benchmark's baseline and data are right. Nothing here is timed."""

import numpy as np
import pytest

import discfa
from benchmarks import baseline, large


@pytest.mark.parametrize("top", [None, 3])
@pytest.mark.parametrize("search", ["forward", "exact"])
def test_plain_scipy_reaches_the_same_aic(top, search):
    y = large.Problem(60, 10, top=top).data()[:, 3:7]
    fit = discfa.fit(y, scale=top and (0, top), search=search)
    assert baseline.search(y, top, search == "exact") == pytest.approx(fit.aic, abs=1e-3)


def test_a_problem_is_what_it_says():
    y = large.Problem(4000, 10, top=2, missing=0.1).data()
    assert np.nanmax(y) == 2 and np.isnan(y).mean() == pytest.approx(0.1, abs=0.01)
    assert large.measure(large.Problem(500, 10), with_scipy=False)["right"]
