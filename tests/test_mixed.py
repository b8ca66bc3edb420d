"""The mixed model against reference values and a free search over the paper's formula."""

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.stats import poisson

import discfa

pytestmark = pytest.mark.filterwarnings("ignore::discfa.DataWarning")


def test_the_papers_mixed_model(science):
    mixed = discfa.fit_mixed(discfa.fit(science, scale=(1, 4), reverse=True), "Comfort")
    expected = [0.7361, 0.7461, 0.3658, 0.8145, 0.4774, 0.6634, 0.4832, 0.6999, 0.6411, 0.3631]
    assert mixed.params["estimate"].tolist() == pytest.approx(expected, abs=1e-4)
    assert (mixed.loglik, mixed.n_params) == pytest.approx((-3052.273, 10), abs=1e-3)
    errors = [mixed.estimates(se=kind).loc["pi", "se"] for kind in ("paper", "inverse")]
    assert errors == pytest.approx([0.0622, 0.0653], abs=1e-4)
    assert mixed.mixed == ("Comfort", 1, 2) and mixed.converged


def two_factors(n=200):
    """Item 0 follows items 1 and 2 in 60% of the rows, and items 3 and 4 otherwise."""
    rng = np.random.default_rng(3)
    u, v = rng.poisson(1.5, (2, n))
    return np.c_[np.where(rng.random(n) < 0.6, u, v), u, u, v, v] + rng.poisson(0.6, (n, 5))


def group(y, lam, mu):
    u = np.arange(y.max(initial=0) + 1)[:, None, None]
    return (poisson.pmf(u[:, 0], lam) * poisson.pmf(y - u, mu).prod(axis=2)).sum(axis=0)


@pytest.mark.parametrize(
    ("columns", "groups", "between", "first", "second"),
    [
        ([0, 1, 3, 4], [[0, 1], [3, 4]], None, [1], [3, 4]),  # leaves a pair
        ([0, 1, 2, 3], [[0, 1, 2]], None, [1, 2], [3]),  # visits a single item
        ([0, 3, 4], [[3, 4]], None, [], [3, 4]),  # stands alone
        ([0, 1, 2, 3, 4], [[1, 2], [3, 4]], (1, 2), [1, 2], [3, 4]),  # between two other groups
    ],
)
def test_a_free_search_lands_on_the_same_peak(columns, groups, between, first, second):
    y = two_factors()
    mixed = discfa.fit_mixed(discfa.fit(y, columns=columns, groups=groups), 0, between=between)

    def loss(x):
        pi, lam1, lam2, mu = x[0], x[1] * bool(first), x[2], x[3:]
        p = [
            group(y[:, a], lam1, mu[a]) * group(y[:, b], lam2, mu[b])
            for a, b in (([0, *first], second), (first, [0, *second]))
        ]
        return -np.log(pi * p[0] + (1 - pi) * p[1]).sum()

    free = minimize(loss, np.r_[0.5, np.ones(7)], bounds=[(0, 1)] + [(1e-6, 9)] * 7)
    assert mixed.loglik == pytest.approx(-free.fun, abs=1e-4)
    assert mixed.params.loc["pi", "estimate"] == pytest.approx(free.x[0], abs=2e-3)
    assert mixed.n_params == len(mixed.params) == len(columns) + 2 + bool(first)


def test_with_no_item_named_the_best_is_returned():
    fit = discfa.fit(two_factors(), groups=[[0, 1, 2], [3, 4]])
    each = [discfa.fit_mixed(fit, item) for item in fit.items]
    assert all(mixed.loglik >= fit.loglik - 1e-9 for mixed in each)
    best = discfa.fit_mixed(fit)
    assert best.mixed[0] == 0 and best.aic == pytest.approx(min(mixed.aic for mixed in each))


def test_an_item_that_is_not_mixed_stays_at_the_boundary_with_a_note():
    mixed = discfa.fit_mixed(discfa.fit(two_factors()[:, 1:], groups=[[0, 1], [2, 3]]), 0)
    assert mixed.params.loc["pi", "estimate"] > 0.9 and "Keep it unmixed" in mixed.notes[-1]


def test_refusals_name_the_remedy():
    fit = discfa.fit(two_factors(), groups=[[0, 1, 2], [3, 4]])
    for arguments, message in [({"item": 9}, "9"), ({"item": 0, "between": (1, 1)}, "between=")]:
        with pytest.raises(discfa.DataError, match=message):
            discfa.fit_mixed(fit, **arguments)
    with pytest.raises(discfa.DataError, match="already"):
        discfa.fit_mixed(discfa.fit_mixed(fit, 0), 1)
    with pytest.raises(discfa.DataError, match="two groups"):
        discfa.fit_mixed(discfa.fit(two_factors(), groups=[range(5)]), 0)


def ratings(seed, loadings, pi, n=600):
    """Two groups of three items, with item 0 on the second factor in a share 1 - pi of the rows."""
    rng = np.random.default_rng(seed)
    factors = rng.normal(size=(n, 2)).repeat(3, axis=1)
    factors[:, 0] = np.where(rng.random(n) < pi, factors[:, 0], factors[:, 3])
    return np.digitize(factors * loadings + 0.5 * rng.normal(size=(n, 6)), [-1.2, -0.4, 0.4, 1.2])


def mixed_ratings(y):
    base = discfa.fit(y, family="ordinal", scale=(0, 4), groups=[[0, 1, 2], [3, 4, 5]])
    return base, discfa.fit_mixed(base, 0)


def test_the_keying_of_a_group_does_not_change_an_ordinal_mixture():
    y = ratings(0, [0.9] * 6, 0.6)
    turned = np.c_[y[:, :3], 4 - y[:, 3:]]
    (_, plain), (_, other) = mixed_ratings(y), mixed_ratings(turned)
    assert other.loglik == pytest.approx(plain.loglik, abs=1e-3)
    assert other.params.estimate["pi"] == pytest.approx(0.6, abs=0.1)
    assert ["turned round" in " ".join(fit.notes) for fit in (plain, other)] == [False, True]


@pytest.mark.parametrize("seed", range(3))
def test_mixing_keeps_the_sign_of_the_items_own_factor(seed):
    base, mixed = mixed_ratings(ratings(seed, [0.9, 0.6, -0.9, -0.8, -0.8, -0.8], 0.8))
    assert discfa.scores(base).factor1.corr(discfa.scores(mixed).factor1) > 0.5
