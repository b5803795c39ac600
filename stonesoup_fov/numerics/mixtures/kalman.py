"""The Kalman update of every component at once."""

import math

import numpy as np
from scipy.spatial import cKDTree

from ..compiled import kernel
from ..gaussian import Array, Mixture, rows_of, whitening

# Up to this many (component, measurement) pairs, trying them all is quicker than a tree.
_FEW_PAIRS = 4096


def wrap(angles: Array) -> Array:
    """Angles in [−π, π)."""
    return (angles + np.pi) % (2 * np.pi) - np.pi


def wrapped(differences: Array, circular: list[int]) -> Array:
    """The same array, with the ``circular`` elements of its last axis brought within ±π."""
    for element in circular:
        differences[..., element] -= 2 * np.pi * np.round(differences[..., element] / (2 * np.pi))
    return differences


def wrap_flags(size: int, circular: list[int]) -> Array:
    """1 for each of the ``circular`` elements and 0 for the others, for compiled loops."""
    flags = np.zeros(size)
    flags[circular] = 1
    return flags


class Innovations:
    """Each component's predicted measurement (n, m), its covariance, and the cross covariance.

    ``circular`` lists the measured elements that wrap at ±π.
    """

    def __init__(
        self, prior: Mixture, means: Array, covars: Array, cross: Array, circular: list[int]
    ) -> None:
        self.prior, self.means, self.covars, self.cross = prior, means, covars, cross
        self.circular = circular
        #: L⁻¹ for S = L Lᵀ, and log N(0; 0, S)
        self.whiten, self.log_peaks = whitening(covars)

    @classmethod
    def linear(
        cls, prior: Mixture, means: Array, jacobians: Array, noise: Array, circular: list[int]
    ) -> "Innovations":
        """C = P Hᵀ and S = H C + R, for H (m, d) or (n, m, d)."""
        cross = prior.covars @ jacobians.swapaxes(-1, -2)
        return cls(prior, means, jacobians @ cross + noise, cross, circular)

    def take(self, rows: Array, extra_noise: Array | float = 0.0) -> "Innovations":
        """The components that ``rows`` selects, each with any ``extra_noise`` added to its S."""
        means, covars, cross = rows_of((self.means, self.covars, self.cross), rows)
        return Innovations(
            self.prior.take(rows), means, covars + extra_noise, cross, self.circular
        )

    def residuals(self, rows: Array, values: Array) -> Array:
        """z − ẑ (t, m), for components (t,) each paired with a measurement (t, m)."""
        return wrapped(values - self.means.take(rows, 0), self.circular)

    def mahalanobis_squared(self, rows: Array, values: Array) -> Array:
        """The squared Mahalanobis distance of each such pair, (t,)."""
        white = np.einsum("tab,tb->ta", self.whiten.take(rows, 0), self.residuals(rows, values))
        return np.einsum("ta,ta->t", white, white)

    def all_squares(self, values: Array) -> Array:
        """The squared Mahalanobis distance from every component to every measurement, (n, k)."""
        residuals = wrapped(values - self.means[:, None], self.circular)
        white = self.whiten @ residuals.swapaxes(1, 2)
        return (white * white).sum(1)

    def surprises(self, values: Array) -> Array:
        """−2 log Σ w N(z; ẑ, S) for each of the values (k, m)."""
        logs = np.log(np.maximum(self.prior.weights, 1e-300)) + self.log_peaks
        wraps = wrap_flags(values.shape[1], self.circular)
        return _surprises(logs, self.means, self.whiten, wraps, np.ascontiguousarray(values.T))

    def near(
        self, values: Array, limits: Array, extra_noise: Array | None = None
    ) -> tuple[Array, Array]:
        """The components and measurements that are within each component's squared distance.

        If each measurement has ``extra_noise`` (k, m, m), some that are further are given too.
        """
        if extra_noise is not None:
            own, extra = self.covars.diagonal(0, 1, 2), extra_noise.diagonal(0, 1, 2)
            wraps = wrap_flags(values.shape[1], self.circular)
            rows, columns = _in_boxes(self.means, own, limits, values, extra, wraps).nonzero()
            return rows, columns
        if len(limits) * len(values) <= _FEW_PAIRS or min(len(limits), len(values)) < 16:
            rows, columns = (self.all_squares(values) <= limits[:, None]).nonzero()
            return rows, columns
        variances = np.abs(self.covars.diagonal(0, 1, 2)) + 1e-300
        scales = np.sqrt(np.median(variances, axis=0))

        def placed(points: Array) -> Array:
            # An angle goes on a circle, where a chord is never longer than its arc.
            flat, angles = points / scales, points[:, self.circular]
            flat[:, self.circular] = np.cos(angles) / scales[self.circular]
            return np.hstack([flat, np.sin(angles) / scales[self.circular]])

        radii = np.sqrt(np.maximum(limits, 0) * (variances / scales**2).sum(1))
        found = cKDTree(placed(values)).query_ball_point(placed(self.means), radii)
        rows = np.arange(len(found)).repeat([len(each) for each in found])
        columns = np.array([column for each in found for column in each], dtype=np.intp)
        kept = self.mahalanobis_squared(rows, values[columns]) <= limits[rows]
        return rows[kept], columns[kept]

    def jacobians(self, rows: Array) -> Array:
        """The H = Cᵀ P⁻¹ that these innovations imply, (t, m, d)."""
        whiten = whitening(self.prior.covars[rows])[0]
        return (whiten @ self.cross[rows]).swapaxes(1, 2) @ whiten

    def updated(self, rows: Array, values: Array) -> Mixture:
        """Components (t,) after their measurements (t, m), with their prior weights."""
        residuals = self.residuals(rows, values)
        after = _updated(*self.prior[1:], self.cross, self.whiten, rows, residuals)
        return Mixture(self.prior.weights[rows], *after)


@kernel("f2 f3 f3 f3 i1 f2")
def _updated(
    means: Array, covars: Array, cross: Array, whiten: Array, rows: Array, residuals: Array
) -> tuple[Array, Array]:
    """m + K (z − ẑ) and P − K S Kᵀ, where K = C S⁻¹ = (C L⁻ᵀ) L⁻¹."""
    ndim, size = cross.shape[1:]
    new_means, new_covars = np.empty((len(rows), ndim)), np.empty((len(rows), ndim, ndim))
    half, white = np.empty((ndim, size)), np.empty(size)
    for t in range(len(rows)):
        i = rows[t]
        for j in range(size):
            white[j] = 0.0
            for k in range(j + 1):
                white[j] += whiten[i, j, k] * residuals[t, k]
        for a in range(ndim):
            shift = 0.0
            for j in range(size):
                half[a, j] = 0.0
                for k in range(j + 1):
                    half[a, j] += cross[i, a, k] * whiten[i, j, k]
                shift += half[a, j] * white[j]
            new_means[t, a] = means[i, a] + shift
            for b in range(a + 1):
                value = (covars[i, a, b] + covars[i, b, a]) / 2
                for j in range(size):
                    value -= half[a, j] * half[b, j]
                new_covars[t, a, b] = new_covars[t, b, a] = value
    return new_means, new_covars


@kernel("f2 f2 f1 f2 f2 f1")
def _in_boxes(
    means: Array, variances: Array, limits: Array, values: Array, extra: Array, wraps: Array
) -> Array:
    """Whether each measurement is in the box around each component's gate, (n, k)."""
    inside = np.ones((len(means), len(values)), np.bool_)
    for i in range(len(means)):
        for k in range(len(values)):
            for a in range(len(wraps)):
                offset = values[k, a] - means[i, a]
                if wraps[a]:
                    offset -= 2 * math.pi * np.rint(offset * (0.5 / math.pi))
                if not offset * offset <= limits[i] * (variances[i, a] + extra[k, a]):
                    inside[i, k] = False
                    break
    return inside


@kernel("f1 f2 f3 f1 f2")
def _surprises(logs: Array, means: Array, whiten: Array, wraps: Array, values: Array) -> Array:
    size, count = values.shape
    tops, sums = np.full(count, -math.inf), np.zeros(count)
    offsets, white, terms = np.empty((size, count)), np.empty(count), np.empty(count)
    for i in range(len(logs)):
        for k in range(count):
            terms[k] = logs[i]
        for a in range(size):
            mean, turn = means[i, a], wraps[a] * 2 * math.pi
            for k in range(count):
                offset = values[a, k] - mean
                offsets[a, k] = offset - turn * np.rint(offset * (0.5 / math.pi))
                white[k] = 0.0
            for b in range(a + 1):
                factor = whiten[i, a, b]
                for k in range(count):
                    white[k] += factor * offsets[b, k]
            for k in range(count):
                terms[k] -= 0.5 * white[k] * white[k]
        for k in range(count):
            if terms[k] > tops[k]:
                sums[k], tops[k] = sums[k] * math.exp(tops[k] - terms[k]) + 1, terms[k]
            elif terms[k] > tops[k] - 12:
                sums[k] += math.exp(terms[k] - tops[k])
    for k in range(count):
        sums[k] = -2 * (tops[k] + math.log(sums[k]))
    return sums


def log_sum(logs: Array) -> Array:
    """log Σ exp over the first axis."""
    if len(logs) == 1:
        return logs[0]
    top = logs.max(0)
    return top + np.log(np.exp(logs - top).sum(0))
