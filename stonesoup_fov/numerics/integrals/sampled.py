"""Fields with no closed form, integrated by a fixed low-discrepancy rule."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from scipy.special import ndtr, ndtri
from scipy.stats import qmc

from ..gaussian import Array, apply, cholesky, chunks, inverse, outer
from .field import ROUNDING, Field, Integrals, reach

PointFunction = Callable[[Array], Array]

# The original components set the likelihood and the moments. Their descendants, which are asked
# for with a higher floor, only set the shape.
_FINE, _COARSE = 1 << 15, 1 << 8


@lru_cache(maxsize=32)
def uniform_rule(size: int, count: int) -> Array:
    """Sobol points (count, size), moved to the centres of their strata."""
    points = qmc.Sobol(size, scramble=True, seed=0).random(count)
    return (np.floor(points * count) + 0.5) / count


@lru_cache(maxsize=32)
def _normal_rule(size: int, count: int) -> tuple[Array, Array]:
    """Points z with mean 0 and covariance I exactly, and the rows (1, z, z zᵀ − I) / count."""
    z = ndtri(uniform_rule(size, count))
    z -= z.mean(0)
    z = z @ np.linalg.inv(np.linalg.cholesky(z.T @ z / count)).T
    squares = (outer(z) - np.eye(size)).reshape(count, -1)
    return z, np.column_stack([np.ones(count), z, squares]) / count


def _points(floor: float) -> int:
    return _FINE if floor <= ROUNDING else _COARSE


def _average(
    integrand: Callable[[slice, Array], Array], means: Array, roots: Array, floor: float
) -> Integrals:
    """Integrate ``integrand(rows, points (k m, p))``, which returns (k, m) values."""
    count, size = means.shape
    z, features = _normal_rule(size, _points(floor))
    sums = np.empty((count, features.shape[1]))
    for part in chunks(count, len(z), 1 << 17):
        points = means[part, None] + z @ roots[part].swapaxes(1, 2)
        values = integrand(part, points.reshape(-1, size))
        # Taking out a constant makes the moments exactly 0 where g does not vary.
        sums[part] = (values - values[:, :1]) @ features
        sums[part, 0] = values.mean(1)
    return Integrals.from_moments(
        sums[:, 0], sums[:, 1 : size + 1], sums[:, size + 1 :].reshape(-1, size, size)
    )


def sample(field: Field, means: Array, roots: Array, floor: float) -> Integrals:
    """Any field's integrals, from its values alone."""
    return _average(lambda _, x: field.values(x).reshape(-1, _points(floor)), means, roots, floor)


class SampledField(Field):
    """Any function of points. ``clearance``, if given, bounds the distance to the nearest edge."""

    exact = False

    def __init__(
        self,
        mapping: tuple[int, ...],
        function: PointFunction,
        low: float,
        high: float,
        clearance: PointFunction | None = None,
    ) -> None:
        self.mapping, self.function, self.clearance = mapping, function, clearance
        self.low, self.high = low, high

    def values(self, points: Array) -> Array:
        return self.function(points)

    def is_clear(self, centre: Array, radius: float) -> bool:
        return self.clearance is not None and bool(self.clearance(centre[None])[0] > radius)

    def integrals(self, means: Array, roots: Array, floor: float = ROUNDING) -> Integrals:
        result = Integrals.constant(self.values(means), len(self.mapping))
        rows = np.arange(len(means))
        if self.clearance is not None:
            rows = rows[self.clearance(means) < 5 * np.sqrt((roots * roots).sum((1, 2)))]
        result.put(rows, sample(self, means[rows], roots[rows], floor))
        return result


class ProfileField(Field):
    """g = d or 1 − d, where d is a smooth ``profile`` inside a region and 0 outside it.

    The region's own integrals carry the edge, at the profile's mean value in view, so the rule
    only has to integrate the profile's departure from that mean.
    """

    exact, low, high = False, 0.0, 1.0

    def __init__(self, indicator: Field, profile: PointFunction, missed: bool) -> None:
        self.mapping, self.indicator, self.profile = indicator.mapping, indicator, profile
        self.missed = missed

    def labels(self, points: Array) -> Array:
        return self.indicator.values(points)

    def _detected(self, points: Array, inside: Array) -> Array:
        values = np.zeros(len(points))
        if inside.any():
            values[inside] = self.profile(points[inside])
        return values

    def values(self, points: Array) -> Array:
        values = self._detected(points, self.labels(points) > 0)
        return 1 - values if self.missed else values

    def integrals(self, means: Array, roots: Array, floor: float = ROUNDING) -> Integrals:
        region = self.indicator.integrals(means, roots, floor)
        rows = (region.mass > 1e-100).nonzero()[0]
        typical = np.zeros(len(rows))

        def departure(part: slice, points: Array) -> Array:
            inside = (self.labels(points) > 0).reshape(-1, _points(floor))
            values = self._detected(points, inside.ravel()).reshape(inside.shape)
            typical[part] = values.sum(1) / np.maximum(inside.sum(1), 1)
            # A sliver that no point of the rule hits takes the value at its centre of mass.
            unhit = ~inside.any(1)
            if unhit.any():
                at = rows[part][unhit]
                z = region.first[at] / region.mass[at, None]
                typical[part][unhit] = self.profile(means[at] + apply(roots[at], z))
            return values - typical[part, None] * inside

        rest = _average(departure, means[rows], roots[rows], floor)
        result = Integrals.constant(np.zeros(len(means)), len(self.mapping))
        result.put(rows, region.take(rows).scaled(typical).plus(rest))
        return result.complement() if self.missed else result


class BoxField(Field):
    """g = ``inside`` in a box of any dimension, by Genz's separation of variables.

    Each whitened element is drawn from within its limits given the earlier ones, and the point is
    weighted by the probability of those limits, which makes the integrand smooth.
    """

    exact = False

    def __init__(
        self, mapping: tuple[int, ...], lower: Array, upper: Array, inside: float, outside: float
    ) -> None:
        self.mapping, self.lower, self.upper = mapping, lower, upper
        self.inside, self.outside = inside, outside
        self.low, self.high = sorted((inside, outside))

    def values(self, points: Array) -> Array:
        within = ((points >= self.lower) & (points <= self.upper)).all(1)
        return np.where(within, self.inside, self.outside)

    def integrals(self, means: Array, roots: Array, floor: float = ROUNDING) -> Integrals:
        size = len(self.mapping)
        result = Integrals.constant(self.values(means), size)
        margins = np.minimum(means - self.lower, self.upper - means)
        worst = (margins / np.sqrt((roots * roots).sum(2))).min(1)
        rows = (np.abs(worst) < min(reach(floor), 6.0)).nonzero()[0]
        rule = uniform_rule(size, _points(floor))
        for part in chunks(len(rows), len(rule), 1 << 17):
            result.put(rows[part], self._near(means[rows[part]], roots[rows[part]], rule))
        return result

    def _near(self, means: Array, roots: Array, rule: Array) -> Integrals:
        factors = cholesky(roots @ roots.swapaxes(1, 2))
        z = np.zeros((len(means), *rule.shape))
        weights = np.full(z.shape[:2], (self.inside - self.outside) / len(rule))
        for k in range(rule.shape[1]):
            centre = means[:, k, None] + (z[:, :, :k] @ factors[:, k, :k, None])[:, :, 0]
            start, stop = (
                ndtr((limit[k] - centre) / factors[:, k, k, None])
                for limit in (self.lower, self.upper)
            )
            weights *= stop - start
            z[:, :, k] = ndtri(np.clip(start + rule[:, k] * (stop - start), 1e-300, 1 - 1e-16))
        mass, weighted = weights.sum(1), z * weights[:, :, None]
        second = weighted.swapaxes(1, 2) @ z - mass[:, None, None] * np.eye(rule.shape[1])
        found = Integrals.from_moments(self.outside + mass, weighted.sum(1), second)
        return found.turned(inverse(factors) @ roots)
