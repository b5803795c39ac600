"""The Kalman update of every component at once."""

from functools import cached_property

import numpy as np

from ..gaussian import Array, Mixture, apply, cholesky, inverse, symmetrised


def wrap(angles: Array) -> Array:
    """Angles in [−π, π)."""
    return (angles + np.pi) % (2 * np.pi) - np.pi


class Innovations:
    """Each component's predicted measurement (n, m), its covariance, and the cross covariance.

    ``circular`` lists the measured elements that wrap at ±π.
    """

    def __init__(
        self, prior: Mixture, means: Array, covars: Array, cross: Array, circular: list[int]
    ) -> None:
        self.prior, self.means, self.covars, self.cross = prior, means, covars, cross
        self.circular = circular
        roots = cholesky(covars)
        self._whiten = inverse(roots)
        #: log N(0; 0, S), (n,)
        self.log_peaks = -np.log(roots.diagonal(0, 1, 2) * np.sqrt(2 * np.pi)).sum(1)

    def residuals(self, measurements: Array) -> Array:
        """z − ẑ for measurements (k, m), as (n, k, m)."""
        residuals = measurements - self.means[:, None]
        if self.circular:
            residuals[:, :, self.circular] = wrap(residuals[:, :, self.circular])
        return residuals

    def squared_distances(self, measurements: Array) -> Array:
        """The squared Mahalanobis distances (n, k)."""
        white = self._whiten @ self.residuals(measurements).swapaxes(1, 2)
        return (white * white).sum(1)

    @cached_property
    def _gains(self) -> tuple[Array, Array]:
        """K = C S⁻¹, and P − K S Kᵀ."""
        half = self.cross @ self._whiten.swapaxes(1, 2)
        return half @ self._whiten, symmetrised(self.prior.covars - half @ half.swapaxes(1, 2))

    def updated(self, measurement: Array, index: Array) -> Mixture:
        """The components in ``index`` after the measurement (m,), with their prior weights."""
        gains, covars = self._gains
        shifts = apply(gains[index], self.residuals(measurement[None])[index, 0])
        return Mixture(self.prior.weights[index], self.prior.means[index] + shifts, covars[index])


def log_sum(logs: Array) -> Array:
    """log Σ exp over the first axis."""
    if len(logs) == 1:
        return logs[0]
    top = logs.max(0)
    return top + np.log(np.exp(logs - top).sum(0))
