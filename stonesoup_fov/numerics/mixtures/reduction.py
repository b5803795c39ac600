"""Fewer components with the same mass, mean and covariance.

Merging costs Runnalls' bound, H(a + b) − H(a) − H(b) with H = w log|P|, on the elements that a
field of view depends on, because their detail is what the next look tests. The other elements add
a penalty on the distance between means, which keeps distinct velocities apart.

A component is held as one row of raw moments, w (1, m, P + m mᵀ, v), so a merge is a sum of rows.
"""

from collections.abc import Callable, Sequence

import numpy as np

from ..gaussian import (
    Array,
    Mixture,
    apply,
    chunks,
    determinant,
    inverse,
    merge_groups,
    outer,
    sum_by,
)
from .stack import Stack, joined

# These three were tuned on forty-look searches like those in benchmarks/scenes.py.
_OTHER_PENALTY = 0.03  # on the squared distance in the other elements, in standard deviations
_WEIGHT_POWER = 0.85  # below 1, light components keep some detail: they may be all that is left
_POOL_RATIO = 2.5  # how many times the budget is left for pairwise merging
# A larger budget is shared between blocks of the mixture, so that no step compares all pairs.
_BLOCK = 128


class _Rows:
    """Components as rows of raw moments, with what the costs need."""

    def __init__(self, rows: Array, size: int) -> None:
        self.rows, self.size = rows, size
        self.weights = rows[:, 0]
        self.unit = rows / rows[:, :1]
        self.means = self.unit[:, 1 : size + 1]
        self.others = self.unit[:, 1 + size + size * size :]
        second = self.unit[:, 1 + size : 1 + size + size * size].reshape(-1, size, size)
        self.covars = second - outer(self.means)
        self.other_norms = (self.others * self.others).sum(1)
        self.spread = np.log(np.maximum(determinant(self.covars), 1e-300)) - self.other_norms

    def coefficients(self, index: Array | slice) -> Array:
        """C with ``unit[i] @ C[j] − spread[i]`` = 2 KL(i ‖ j), plus the penalty."""
        precisions, means = inverse(self.covars[index]), self.means[index]
        pulls = apply(precisions, means)
        constant = (pulls * means).sum(1) + self.spread[index] + 2 * self.other_norms[index]
        return np.concatenate(
            [
                (constant - self.size)[:, None],
                -2 * pulls,
                precisions.reshape(len(means), -1),
                -2 * self.others[index],
            ],
            1,
        )

    def nearest(self, coefficients: Array) -> tuple[Array, Array]:
        """Each row's closest target, and its divergence from it."""
        choice, least = np.empty(len(self.rows), dtype=np.intp), np.empty(len(self.rows))
        targets = np.ascontiguousarray(coefficients.T)
        for part in chunks(len(self.rows), len(coefficients), 1 << 14):
            divergence = self.unit[part] @ targets
            choice[part] = best = divergence.argmin(1)
            least[part] = divergence[np.arange(len(best)), best]
        return choice, least - self.spread


def _describe(mixture: Mixture, mapping: Sequence[int]) -> _Rows:
    """Centre and scale the mixture, so that units and map coordinates do not matter."""
    shares = np.maximum(mixture.weights / mixture.weights.sum(), 1e-100)
    offsets = mixture.means - shares @ mixture.means
    within = shares @ mixture.covars.diagonal(0, 1, 2)
    scales = 1 / np.sqrt(np.abs(within) + 1e-6 * shares @ offsets**2 + 1e-100)
    _, means, covars = Mixture(shares, offsets * scales, mixture.covars).marginal(mapping)
    second = covars * outer(scales[None].take(mapping, 1)) + outer(means)
    # The ridge keeps singular covariances, and rounding in far-off ones, positive definite.
    second += (1e-9 + 1e-13 * (means * means).sum(1))[:, None, None] * np.eye(len(mapping))
    # Siblings tie exactly. Left to rounding, the ties would fall differently in a turned scene.
    nudges = 1 + 1e-3 * (np.arange(len(shares)) * 0.618034 % 1)
    second += (nudges - 1)[:, None, None] * (second - outer(means))
    rest = [index for index in range(len(scales)) if index not in mapping]
    others = offsets[:, rest] * (np.sqrt(_OTHER_PENALTY) * scales[rest])
    unit = [np.ones((len(shares), 1)), means, second.reshape(len(shares), -1), others]
    return _Rows(np.concatenate(unit, axis=1) * (shares * nudges)[:, None], len(mapping))


def _pool(rows: _Rows, count: int) -> Array:
    """Labels that gather the rows around about ``count`` seeds.

    Half of the seeds are spread by weight; the others are the rows that those serve worst, taken
    in turns so that one badly served cluster does not get them all.
    """
    ladder = np.cumsum(rows.weights**0.7)
    first = count // 2
    seeds = np.unique(np.searchsorted(ladder, (np.arange(first) + 0.5) * ladder[-1] / first))
    labels, divergence = rows.nearest(rows.coefficients(seeds))
    for step in (4, 3, 2, 1):
        regret = rows.weights**_WEIGHT_POWER * np.log1p(np.maximum(divergence, 0))
        extra = np.argsort(-regret, kind="stable")[: (count - len(seeds)) // step]
        choice, closer = rows.nearest(rows.coefficients(extra))
        labels = np.where(closer < divergence, choice + len(seeds), labels)
        seeds, divergence = np.concatenate([seeds, extra]), np.minimum(divergence, closer)
    return _compact(labels)


def _compact(labels: Array) -> Array:
    """The same grouping, numbered from 0 without gaps."""
    return (np.cumsum(np.bincount(labels) > 0) - 1)[labels]


def _pair_off(rows: _Rows, excess: int, limit: float = np.inf) -> Array:
    """Labels that merge the cheapest disjoint pairs, at most ``excess`` under ``limit``."""
    count, weights = len(rows.weights), rows.weights
    divergence = rows.unit @ rows.coefficients(slice(None)).T - rows.spread[:, None]
    estimate = (divergence + divergence.T) / (1 / weights[:, None] + 1 / weights)
    estimate.flat[:: count + 1] = np.inf
    partners = estimate.argmin(1)
    merged = _Rows(rows.rows + rows.rows[partners], rows.size)
    own = weights * rows.spread
    costs = merged.weights * merged.spread - own - own[partners]
    costs *= merged.weights ** (_WEIGHT_POWER - 1)
    # Dearer pairs wait for the next round, which may offer them something better.
    wanted = min(excess, max(int(count * 0.3), 1))
    order = np.argsort(costs, kind="stable")[: 2 * wanted + 2]
    # The cheapest excess + 1 would do if none of them clashed, so nothing far dearer is needed.
    order = order[costs[order] <= min(limit, 10 * abs(costs[order[: excess + 1][-1]]))]
    labels, free = list(range(count)), [True] * count
    for one, other in zip(order.tolist(), partners[order].tolist(), strict=True):
        if free[one] and free[other]:
            labels[max(one, other)], free[one], free[other] = min(one, other), False, False
            wanted -= 1
            if not wanted:
                break
    return _compact(np.array(labels))


def _group(rows: _Rows, budget: int) -> Array:
    """Labels from 0 for at most ``budget`` groups."""
    count = len(rows.weights)
    labels = np.arange(count)
    if budget > _BLOCK and count > budget:
        places = np.concatenate([rows.means, rows.others], axis=1)
        order = np.argsort(places[:, places.var(0).argmax()], kind="stable")
        left, right = order[: count // 2], order[count // 2 :]
        need = np.sqrt(rows.weights)
        share = round(budget * need[left].sum() / need.sum())
        share = int(
            np.clip(
                np.clip(share, budget // 8, budget - budget // 8), budget - len(right), len(left)
            )
        )
        labels[left] = _group(_Rows(rows.rows[left], rows.size), share)
        labels[right] = share + _group(_Rows(rows.rows[right], rows.size), budget - share)
        return _compact(labels)
    pooled = max(int(_POOL_RATIO * budget), 24)
    while count > budget:
        step = _pool(rows, pooled) if count > 1.25 * pooled else _pair_off(rows, count - budget)
        labels, count = step[labels], step.max() + 1
        if count > budget:
            rows = _Rows(sum_by(step, rows.rows, count), rows.size)
    return labels


def group(mixture: Mixture, budget: int, mapping: Sequence[int] | None = None) -> Array:
    """For each component, which of at most ``budget`` groups it should be merged into."""
    if budget == 1:
        return np.zeros(len(mixture.weights), dtype=np.intp)
    return _group(_describe(mixture, mapping or range(mixture.means.shape[1])), budget)


def reduce(mixture: Mixture, budget: int, mapping: Sequence[int] | None = None) -> Mixture:
    """At most ``budget`` components, keeping most detail in the elements of ``mapping``."""
    if len(mixture.weights) <= budget:
        return mixture
    labels = group(mixture, budget, mapping)
    return merge_groups(mixture, labels, labels.max() + 1)


def simplify(mixture: Mixture, tolerance: float) -> Mixture:
    """Merge near copies and negligible components: pairs that cost under ``tolerance``."""
    for _ in range(3):
        count = len(mixture.weights)
        if not 1 < count <= 2 * _BLOCK:
            break
        labels = _pair_off(_describe(mixture, range(mixture.means.shape[1])), count, tolerance)
        if labels.max() + 1 == count:
            break
        mixture = merge_groups(mixture, labels, labels.max() + 1)
    return mixture


def reduce_each(stack: Stack, budgets: Array | int, mapping: Sequence[int] | None = None) -> Stack:
    """:func:`reduce` for every owner, to one budget or to its own."""
    limits = np.broadcast_to(budgets, stack.size)
    return _each(stack, stack.counts() > limits, lambda k, own: reduce(own, limits[k], mapping))


def simplify_each(stack: Stack, tolerance: float, above: int = 1) -> Stack:
    """:func:`simplify` for every owner that has more than ``above`` components."""
    return _each(stack, stack.counts() > above, lambda _, own: simplify(own, tolerance))


def _each(stack: Stack, chosen: Array, change: Callable[[int, Mixture], Mixture]) -> Stack:
    if not chosen.any():
        return stack
    owners = chosen.nonzero()[0]
    changed = Stack.of(*map(change, owners, stack.only(chosen).mixtures()))
    return joined(
        [
            stack.take(~chosen[stack.owners]),
            Stack(changed.mixture, owners[changed.owners], stack.size),
        ]
    )
