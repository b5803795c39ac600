"""pyest, given the same Stone Soup states. It is optional."""

import importlib.util
from typing import Any

import numpy as np
import shapely
from stonesoup.types.mixture import GaussianMixture
from stonesoup.types.state import WeightedGaussianState

AVAILABLE = importlib.util.find_spec("pyest") is not None
# pyest wants position first; this order is its own inverse.
ORDER = [0, 2, 1, 3]


def to_peer(state: GaussianMixture) -> Any:
    from pyest import gm

    return gm.GaussianMixture(
        np.array(state.weights, dtype=float),
        np.array(state.means).T[:, ORDER],
        state.covars.transpose(2, 0, 1)[:, ORDER][:, :, ORDER],
    )


def from_peer(mixture: Any) -> GaussianMixture:
    return GaussianMixture(
        [
            WeightedGaussianState(mean[ORDER], covar[np.ix_(ORDER, ORDER)], weight=weight)
            for weight, mean, covar in zip(mixture.w, mixture.m, mixture.P, strict=True)
        ]
    )


def miss(mixture: Any, geometry: Any, prob_detection: float) -> Any:
    """``split_for_fov`` with its defaults, then reweighting by the means; None if none is left."""
    from pyest import gm, sensors

    rings = shapely.get_rings(shapely.get_parts(geometry))
    fovs = [sensors.PolygonalFieldOfView(shapely.get_coordinates(ring)[:-1]) for ring in rings]
    split = gm.split_for_fov(mixture, fovs, gm.GaussSplitOptions())
    weights = split.w * (1 - prob_detection * shapely.contains_xy(geometry, *split.m[:, :2].T))
    kept = weights > 0
    return gm.GaussianMixture(weights[kept], split.m[kept], split.P[kept]) if kept.any() else None
