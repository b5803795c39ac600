"""The ground that a tracker is concerned with, so that it can tell what has left for good."""

from collections.abc import Sequence

import numpy as np
from scipy.special import ndtr

from ..fov.base import FieldOfView
from ..numerics.gaussian import Array, Mixture


class Territory:
    """A box, in the views' elements, around all that has been looked at or has had births."""

    def __init__(self, ndim: int) -> None:
        self.viewed = np.zeros(ndim, dtype=bool)
        self.lower, self.upper = np.full(ndim, np.inf), np.full(ndim, -np.inf)

    def add_views(self, fovs: Sequence[FieldOfView]) -> None:
        """Take in some views; one with no known bounds reaches everywhere in its elements."""
        for fov in fovs:
            if fov.size != 0:
                elements = list(fov.mapping)
                lower, upper = (-np.inf, np.inf) if fov.bounds is None else fov.bounds
                self.viewed[elements] = True
                self.lower[elements] = np.minimum(self.lower[elements], lower)
                self.upper[elements] = np.maximum(self.upper[elements], upper)

    def add_intensity(self, intensity: Mixture) -> None:
        """Take in where some objects are expected."""
        if len(intensity.weights):
            spreads = 2 * np.sqrt(np.abs(intensity.covars.diagonal(0, 1, 2)))
            self.lower = np.minimum(self.lower, (intensity.means - spreads).min(0))
            self.upper = np.maximum(self.upper, (intensity.means + spreads).max(0))

    def shares(self, mixture: Mixture) -> Array:
        """About how much of each component is inside, taking its elements as independent."""
        means = mixture.means[:, self.viewed]
        spreads = np.sqrt(np.abs(mixture.covars.diagonal(0, 1, 2)[:, self.viewed]) + 1e-300)
        lower, upper = (
            (limit[self.viewed] - means) / spreads for limit in (self.lower, self.upper)
        )
        return (ndtr(upper) - ndtr(lower)).prod(1)

    def anywhere(self, mean: Array, covar: Array) -> Mixture:
        """A Gaussian like this one, but spread over the box whatever its other elements."""
        mean, covar = mean.copy(), covar * np.equal.outer(self.viewed, self.viewed)
        for k in self.viewed.nonzero()[0]:
            if np.isfinite(span := self.upper[k] - self.lower[k]):
                mean[k], covar[k, k] = self.lower[k] + span / 2, covar[k, k] + span**2
            else:
                covar[k, k] *= 1e4
        return Mixture(np.ones(1), mean[None], covar[None])
