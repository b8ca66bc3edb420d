"""The compiled Poisson fitter against plain formulas, dense grids and free searches."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import minimize
from scipy.special import logsumexp
from scipy.stats import poisson

from discfa.data._table import NO_TOP, Coding, Table, from_counts
from discfa.families._family import pad
from discfa.families._registry import get_family

FAMILY = get_family("poisson")


def fit_all(y, top=None):
    return FAMILY.fitter(from_counts(np.array(y), top)).fit_group(tuple(range(len(y))))


def loglik(y, rates, tops=None):
    """The likelihood from SciPy's Poisson distribution, in logarithms."""
    y, lam, mu = np.array(y), rates[0], np.array(rates[1:])[:, None]
    total = 0.0
    for row in y.T:
        u = np.arange(row.min() + 1)
        total += logsumexp(poisson.logpmf(u, lam) + poisson.logpmf(row[:, None] - u, mu).sum(0))
    if tops is not None:
        tops = np.broadcast_to(tops, len(y))
        u = np.arange(tops.min() + 1)
        within = poisson.logcdf(tops[:, None] - u, mu).sum(0)
        total -= y.shape[1] * logsumexp(poisson.logpmf(u, lam) + within)
    return total


@st.composite
def tables(draw, largest):
    items, rows = draw(st.integers(2, 5)), draw(st.integers(1, 8))
    low = draw(st.integers(0, largest // 2))
    line = st.lists(st.integers(low, largest), min_size=rows, max_size=rows)
    return np.array(draw(st.lists(line, min_size=items, max_size=items)))


@given(tables(9))
def test_no_point_of_a_dense_profile_is_higher(y):
    found, means = fit_all(y), y.mean(axis=1)
    assert found.converged
    assert found.loglik == pytest.approx(loglik(y, found.params), abs=1e-8)
    assert np.allclose(found.params[0] + found.params[1:], means)
    grid = np.linspace(0, means.min(), 40)
    assert max(loglik(y, [lam, *(means - lam)]) for lam in grid) <= found.loglik + 1e-8


@settings(max_examples=12)
@given(tables(3))
def test_no_free_search_beats_the_truncated_fit(y):
    y[:, 0] = np.minimum(y[:, 0], 2)  # no item wholly at the top
    found = fit_all(y, 3)
    assert found.converged
    assert found.loglik == pytest.approx(loglik(y, found.params, 3), abs=1e-8)
    for start in (-3.0, 1.0):
        x, box = np.r_[start, np.zeros(len(y))], [(-12, 5)] * (len(y) + 1)
        free = minimize(lambda x: -loglik(y, np.exp(x), 3), x, bounds=box, options={"maxiter": 25})
        assert -free.fun <= found.loglik + 1e-7


@pytest.mark.parametrize("mean", [80, 3_000, 60_000])
def test_large_counts(mean):
    rng = np.random.default_rng(mean)
    y = rng.poisson(0.6 * mean, 12) + rng.poisson(0.4 * mean, (3, 12))
    found, means = fit_all(y), y.mean(axis=1)
    assert found.converged and found.loglik == pytest.approx(loglik(y, found.params), abs=1e-6)
    for lam in found.params[0] * np.array([0, 0.5, 0.99, 1.01]):
        assert loglik(y, [lam, *(means - lam)]) < found.loglik


@pytest.mark.parametrize("top", [None, 6])
def test_hundreds_of_items(top):
    rates = np.r_[1.0, np.full(300, 1.5)]
    tops = np.full(300, top or NO_TOP)
    rates[0] = 1.0 if top is None else 20.0
    y = FAMILY.law(rates, tops).sample(30, np.random.default_rng(0))
    found = fit_all(y, top)
    assert found.converged and found.params[0] > 0
    assert found.loglik == pytest.approx(loglik(y, found.params, top), abs=1e-6)
    assert found.loglik > loglik(y, rates, top)


def test_scales_may_differ_and_be_absent():
    tops = np.array([2, 5, NO_TOP])
    y = FAMILY.law(np.array([0.8, 0.5, 2.0, 7.0]), tops).sample(60, np.random.default_rng(1))
    codings = Coding(0, (0, 2)), Coding(1, (0, 5)), Coding(2)
    found = FAMILY.fitter(Table(y.astype(np.int32), np.ones(60), codings)).fit_group((0, 1, 2))
    free = minimize(lambda x: -loglik(y, np.exp(x), [2, 5, 500]), np.log(found.params) + 0.2)
    assert found.loglik == pytest.approx(-free.fun, abs=1e-6)


@pytest.mark.parametrize("top", [None, 4])
def test_identical_items_are_all_factor(top):
    y = np.array([[0, 1, 3, 2, 1, 0, 4]] * 3)
    found = fit_all(y, top)
    assert found.params[1:].tolist() == [0, 0, 0]
    assert found.loglik == pytest.approx(fit_all(y[:1], top).loglik)


def test_an_item_at_the_top_shares_no_factor_and_costs_no_likelihood():
    y = [[3, 3, 3, 3], [1, 2, 3, 1]]
    found = fit_all(y, 3)
    assert found.params[0] == 0 and found.loglik == pytest.approx(fit_all(y[1:], 3).loglik)


@pytest.mark.parametrize("rows", [40, 400_000])
def test_a_fit_does_not_depend_on_its_batch(rows):
    """The stack of shared prefixes is cut short on long tables."""
    rng = np.random.default_rng(2)
    fitter = FAMILY.fitter(from_counts(rng.poisson(0.5, rows) + rng.poisson(0.7, (5, rows))))
    groups = [(0, 1, 2), (0, 1, 2, 3), (0, 1), (0, 1, 2, 4), (0, 2, 3), (1, 2, 3), (0, 1, 2, 3, 4)]
    together = fitter.fit_groups(pad(groups)).loglik
    assert together.tolist() == [fitter.fit_group(group).loglik for group in groups]
