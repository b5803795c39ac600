"""Multiplying a mixture by a field, with exact moments and a shape that follows the edges.

1. Components that straddle an edge are split across it, and so on for their children.
2. Each leaf is replaced by the Gaussian with the weight and moments of its conditioned piece.
3. Each original component's leaves are mapped affinely onto its exact conditioned moments.

All of that happens in each original component's whitened subspace, so it is free of units and
costs the same in any state dimension. The leaves are lifted to the full state once, at the end.
"""

from typing import NamedTuple

import numpy as np

from ..gaussian import (
    Array,
    Mixture,
    apply,
    cholesky,
    concatenate,
    determinant,
    from_eigenpairs,
    inverse,
    merge_groups,
    outer,
    sandwich,
    symmetrised,
    top_eigenvector,
)
from ..integrals.field import ROUNDING, Field, Integrals
from .splitting import Pieces, lattice
from .stack import Stack, ranks

#: Evidence less likely than this (an edge about 21 standard deviations away) is impossible.
IMPOSSIBLE = 1e-100

# A split's children, in the parent's standard deviations: their width, the distance between them,
# and how far they reach. Wider spacing ripples; a shorter reach loses the tails.
_SIGMA, _SPACING, _REACH = 0.35, 0.65, 3.2


class Budget(NamedTuple):
    """When splitting stops, for each owner."""

    tolerance: float
    max_depth: int
    max_added: int


class _Nodes(NamedTuple):
    """Descendants N(offset, shape shapeᵀ) in their parents' whitened spaces."""

    parents: Array
    weights: Array
    offsets: Array
    shapes: Array


def _children(nodes: _Nodes, direction: Array, half: int) -> _Nodes:
    """Split each node along its unit direction u: shape becomes shape (I − (1 − σ) u uᵀ)."""
    weights, means = lattice(half, _SIGMA, _SPACING)
    step = apply(nodes.shapes, direction)
    shapes = nodes.shapes - (1 - _SIGMA) * step[:, :, None] * direction[:, None, :]
    offsets = nodes.offsets[:, None] + means[:, None] * step[:, None]
    return _Nodes(
        nodes.parents.repeat(len(weights)),
        (nodes.weights[:, None] * weights).ravel(),
        offsets.reshape(-1, step.shape[1]),
        shapes.repeat(len(weights), 0),
    )


def _grow(
    field: Field,
    owners: Array,
    weights: Array,
    means: Array,
    roots: Array,
    found: Integrals,
    budget: Budget,
    floor: float,
) -> tuple[_Nodes, Integrals]:
    """Split until the budget is met; ``weights`` are relative to their owner's posterior."""
    count, size = means.shape
    nodes = _Nodes(
        np.arange(count), weights, np.zeros((count, size)), np.eye(size)[None].repeat(count, 0)
    )
    # Errors add up over components, so a light one is held to a tighter tolerance.
    strictness = np.maximum(weights * found.mass, 1e-3) ** -0.7
    done, room = [], np.full(owners.max() + 1, budget.max_added)
    for _ in range(budget.max_depth):
        # The error left by not splitting is the density along the edges, unless they enclose
        # next to nothing.
        straddle = 10 * np.minimum(found.mass - field.low, field.high - found.mass)
        scores = (
            nodes.weights
            * strictness[nodes.parents]
            * np.minimum(found.edges.trace(0, 1, 2), straddle)
        )
        chosen = (scores > budget.tolerance).nonzero()[0]
        if not len(chosen):
            break
        # Where little survives, it is in the tails, so the children must reach further.
        whose, heft = owners[nodes.parents[chosen]], nodes.weights[chosen]
        kept = (
            np.bincount(whose, heft * found.mass[chosen])[whose] / np.bincount(whose, heft)[whose]
        )
        extents = np.sqrt(_REACH**2 - 2 * np.log(np.minimum(3 * kept / field.high, 1)))
        halves = np.rint(extents / _SPACING).astype(np.intp)
        fits = 2 * halves * (ranks(whose, scores[chosen]) + 1) <= room[whose]
        chosen, halves = chosen[fits], halves[fits]
        if not len(chosen):
            break
        np.subtract.at(room, whose[fits], 2 * halves)
        stay = np.ones(len(scores), dtype=bool)
        stay[chosen] = False
        stay = stay.nonzero()[0]
        done.append([array.take(stay, 0) for array in (*nodes, *found)])

        direction = top_eigenvector(found.edges[chosen])
        # Orienting by the scene, not the axes, makes a turned scene give the turned result.
        direction *= np.copysign(1.0, (direction * found.first[chosen]).sum(1))[:, None]
        broods = [
            _children(
                _Nodes(*(array.take(chosen[halves == half], 0) for array in nodes)),
                direction[halves == half],
                half,
            )
            for half in sorted(set(halves.tolist()))
        ]
        nodes = _Nodes(*map(np.concatenate, zip(*broods, strict=True)))
        frames = roots.take(nodes.parents, 0)
        found = field.integrals(
            means.take(nodes.parents, 0) + apply(frames, nodes.offsets),
            frames @ nodes.shapes,
            floor,
        )
    arrays = [np.concatenate(parts) for parts in zip(*done, (*nodes, *found), strict=True)]
    return _Nodes(*arrays[:4]), Integrals(*arrays[4:])


def _conditioned(found: Integrals, index: Array, exact: bool) -> tuple[Array, Array]:
    """The mean and covariance of g φ, normalised, for the rows in ``index``."""
    mass = found.mass.take(index)[:, None]
    mean = found.first.take(index, 0) / mass
    second = found.second.take(index, 0) / mass[:, :, None]
    covars = np.eye(mean.shape[1]) + second - outer(mean)
    # Error in a small mass must not make a covariance indefinite, or a sliver's moments wild.
    if exact and mean.shape[1] <= 2:
        suspect = ((covars[:, 0, 0] <= 0) | (determinant(covars) <= 0)).nonzero()[0]
    else:
        suspect = np.arange(len(mean))
    if len(suspect):
        values, vectors = np.linalg.eigh(covars[suspect])
        values = np.clip(np.abs(values), *((1e-14, np.inf) if exact else (1e-6, 100)))
        covars[suspect] = from_eigenpairs(values, vectors)
    return (mean if exact else np.clip(mean, -10, 10)), covars


def _lift(
    mixture: Mixture, field: Field, roots: Array, whitened: Mixture, parents: Array
) -> Mixture:
    """Mean m + K μ and covariance P + K (C − I) Kᵀ, with K = P[:, mapping] L⁻ᵀ."""
    gains = mixture.covars.take(field.mapping, 2) @ inverse(roots).swapaxes(1, 2)
    rest = mixture.covars - gains @ gains.swapaxes(1, 2)
    if whitened.covars.diagonal(0, 1, 2).min() < 1e-4:
        # Beside a sliver's covariance, the rounding in that difference is no longer negligible.
        scales = outer(np.sqrt(np.abs(mixture.covars.diagonal(0, 1, 2))) + 1e-150)
        values, vectors = np.linalg.eigh(rest / scales)
        rest = scales * from_eigenpairs(np.maximum(values, 0), vectors)
    gains = gains.take(parents, 0)
    return Mixture(
        whitened.weights,
        mixture.means.take(parents, 0) + apply(gains, whitened.means),
        symmetrised(rest.take(parents, 0) + sandwich(gains, whitened.covars)),
    )


def condition(stack: Stack, field: Field, budget: Budget) -> Pieces:
    """g × each owner's mixture, not normalised; components that g rules out are left out."""
    mixture, owners = stack.mixture, stack.owners
    _, means, covars = mixture.marginal(field.mapping)
    roots = cholesky(covars)
    found = field.integrals(means, roots)
    before = np.maximum(stack.totals(), 1e-300)
    share = (stack.sums(mixture.weights * found.mass) / before)[owners]
    noise = np.full(len(owners), 1e-13)
    if field.exact and len(rare := (share < 1e-3 * field.high).nonzero()[0]):
        found.put(rare, field.integrals(means[rare], roots[rare], IMPOSSIBLE * ROUNDING))
        noise[rare] = np.maximum(IMPOSSIBLE, 1e-13 * share[rare])
    alive = (found.mass > noise * field.high) & (mixture.weights * found.mass > 0)
    touched = found.edges.trace(0, 1, 2) > 1e-13 * found.mass
    weights = mixture.weights * found.mass

    level = (alive & ~touched).nonzero()[0]
    plain = Mixture(weights, mixture.means, mixture.covars).take(level)
    cut = (alive & touched).nonzero()[0]
    if not len(cut):
        return Pieces(plain, level)
    if len(cut) < len(alive):
        mixture, means, roots = mixture.take(cut), means[cut], roots[cut]
        found = found.take(cut)

    after, owners = stack.sums(weights * alive), owners[cut]
    floors = 1e-8 * np.clip((after / before)[owners], 0 if field.exact else 1e-4, 1)
    shares = mixture.weights / after[owners]
    nodes, leaves = _grow(field, owners, shares, means, roots, found, budget, floors.min())
    whitened, parents = _matched(nodes, leaves, found, 1e3 * floors, field.exact)
    lifted = _lift(mixture, field, roots, whitened.scaled(weights[cut][parents]), parents)
    if not len(level):
        return Pieces(lifted, cut[parents])
    return Pieces(concatenate([plain, lifted]), np.concatenate([level, cut[parents]]))


def _matched(
    nodes: _Nodes, leaves: Integrals, found: Integrals, noise: Array, exact: bool
) -> Pieces:
    """The conditioned leaves, corrected to each parent's exact moments and to weight 1."""
    count = len(found.mass)
    target_means, target_covars = _conditioned(found, np.arange(count), exact)
    if len(nodes.parents) == count:
        return Pieces(Mixture(np.ones(count), target_means, target_covars), np.arange(count))
    live = (leaves.mass > noise[nodes.parents]).nonzero()[0]
    means, covars = _conditioned(leaves, live, exact)
    parents, weights, offsets, shapes = (array.take(live, 0) for array in nodes)
    pieces = Mixture(
        weights * leaves.mass[live], offsets + apply(shapes, means), sandwich(shapes, covars)
    )
    # A parent whose leaves all fell below the noise stands for itself.
    lost = (np.bincount(parents, pieces.weights, count) < 1e-290).nonzero()[0]
    if len(lost):
        whole = Mixture(np.ones(count), target_means, target_covars)
        pieces, parents = concatenate([pieces, whole.take(lost)]), np.concatenate([parents, lost])

    got = merge_groups(pieces, parents, count)
    maps = (cholesky(target_covars) @ inverse(cholesky(got.covars))).take(parents, 0)
    means = target_means.take(parents, 0) + apply(maps, pieces.means - got.means.take(parents, 0))
    return Pieces(
        Mixture(pieces.weights / got.weights[parents], means, sandwich(maps, pieces.covars)),
        parents,
    )


def refine(mixture: Mixture, field: Field, budget: Budget) -> Pieces:
    """The same mixture, with the same moments, in finer components where g changes."""
    _, means, covars = mixture.marginal(field.mapping)
    roots = cholesky(covars)
    total = mixture.weights.sum()
    nodes, _ = _grow(
        field,
        np.zeros(len(means), dtype=np.intp),
        mixture.weights / total,
        means,
        roots,
        field.integrals(means, roots),
        budget,
        1e-8,
    )
    whitened = Mixture(
        nodes.weights * total, nodes.offsets, nodes.shapes @ nodes.shapes.swapaxes(1, 2)
    )
    return Pieces(_lift(mixture, field, roots, whitened, nodes.parents), nodes.parents)
