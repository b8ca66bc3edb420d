"""The paper's method as one would first write it with SciPy. It shares no code with discfa."""

from functools import cache
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize, minimize_scalar
from scipy.stats import poisson

Array = NDArray[Any]
Group = frozenset[int]


def loglik(y: Array, factor_rate: float, rates: Array, top: int | None) -> float:
    """The log likelihood of a group whose answers are shaped (rows, items)."""
    u = np.arange(y.min(axis=1).max() + 1)
    own = poisson.pmf(y - u[:, None, None], rates).prod(axis=2)
    total = np.log(poisson.pmf(u, factor_rate) @ own + 1e-300).sum()
    if top is not None:
        u = np.arange(top + 1)
        within = poisson.cdf(top - u[:, None], rates).prod(axis=1)
        total -= len(y) * np.log(poisson.pmf(u, factor_rate) @ within)
    return float(total)


def group_aic(y: Array, top: int | None = None) -> float:
    """A group's AIC. Without truncation, Proposition 1 leaves one rate to search for."""
    means, size = y.mean(axis=0), y.shape[1]
    if top is None:
        best = -loglik(y, 0.0, means, None)
        if size > 1:
            found = minimize_scalar(
                lambda rate: -loglik(y, rate, means - rate, None), bounds=(0, means.min())
            )
            best = min(best, found.fun)
    else:
        shared = means.min() / 2 * (size > 1)
        bounds = [(0, None if size > 1 else 0)] + [(1e-9, None)] * size
        start = np.r_[shared, means - shared]
        best = minimize(lambda x: -loglik(y, x[0], x[1:], top), start, bounds=bounds).fun
    return float(2 * best + 2 * (size + (size > 1)))


def search(y: Array, top: int | None = None, exact: bool = False) -> float:
    """The AIC that the forward search reaches, or the lowest of all. No group is fitted twice."""

    @cache
    def aic(group: Group) -> float:
        return group_aic(y[:, sorted(group)], top)

    @cache
    def lowest(items: Group) -> float:
        if not items:
            return 0.0
        first, *rest = sorted(items)
        groups = (frozenset((first, *c)) for k in range(len(items)) for c in combinations(rest, k))
        return min(aic(group) + lowest(items - group) for group in groups)

    if exact:
        return lowest(frozenset(range(y.shape[1])))
    model = [frozenset([j]) for j in range(y.shape[1])]
    while len(model) > 2:
        merges = [*combinations(model, 2), *([model] if len(model) == 3 else [])]
        rivals = [[Group().union(*m), *(g for g in model if g not in m)] for m in merges]
        best = min(rivals, key=lambda rival: sum(map(aic, rival)))
        if sum(map(aic, best)) >= sum(map(aic, model)):
            break
        model = best
    return sum(map(aic, model))
