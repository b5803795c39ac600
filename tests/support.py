"""Scenes and independent answers that the tests share."""

import datetime
import json
import os
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import multivariate_normal
from stonesoup.models.measurement.linear import LinearGaussian
from stonesoup.models.transition.linear import (
    CombinedLinearGaussianTransitionModel,
    ConstantVelocity,
)
from stonesoup.predictor.kalman import KalmanPredictor
from stonesoup.types.detection import Detection, MissedDetection
from stonesoup.types.hypothesis import SingleHypothesis
from stonesoup.types.mixture import GaussianMixture
from stonesoup.types.state import GaussianState, WeightedGaussianState
from stonesoup.types.track import Track

from stonesoup_fov import FoVSplittingUpdater, GaussianMixturePredictor, MixtureState, PolygonalFoV

ROOT = Path(__file__).parents[1]
START = datetime.datetime(2026, 1, 1)
XY = (0, 2)
MODEL = LinearGaussian(4, XY, 0.25 * np.eye(2))
COVAR = np.array(
    [[1, 0.3, 0.4, 0.05], [0.3, 0.3, 0.1, 0], [0.4, 0.1, 1.5, 0.3], [0.05, 0, 0.3, 0.3]]
)
DATA = Path(os.environ.get("STONESOUP_FOV_DATA", "unset")).resolve()
needs_data = pytest.mark.skipif(not DATA.is_dir(), reason="STONESOUP_FOV_DATA is not set")


def reference(name):
    return json.loads((ROOT / "tests" / "reference" / f"{name}.json").read_text())


def at(seconds):
    return START + datetime.timedelta(seconds=seconds)


def predictor(noise=0.01):
    return GaussianMixturePredictor(
        KalmanPredictor(CombinedLinearGaussianTransitionModel([ConstantVelocity(noise)] * 2))
    )


def gaussian(x=0.0, y=0.0, covar=COVAR, time=START):
    return GaussianState([x, 0, y, 0], covar, time)


def mixture(*components):
    return GaussianMixture(
        [WeightedGaussianState(mean, covar, START, weight) for weight, mean, covar in components]
    )


def rectangle(left, bottom, right, top, prob_detection=1.0):
    return PolygonalFoV(
        [(left, bottom), (right, bottom), (right, top), (left, top)], XY, prob_detection
    )


HERE, ELSEWHERE = rectangle(-500, -500, 500, 500, 0.9), rectangle(9e4, 0, 9.1e4, 50, 0.9)


def detection(x, y, seconds=0):
    return Detection([x, y], at(seconds), MODEL)


def missed(state, fov, **settings):
    return FoVSplittingUpdater(None, fov, **settings).update(
        SingleHypothesis(state, MissedDetection())
    )


def believed(state, existence):
    """A track of one Gaussian, with a probability of existence."""
    component = WeightedGaussianState(state.mean, state.covar, state.timestamp, 1)
    return Track([MixtureState([component], existence)])


def likelihood_of(point, model=MODEL):
    """The density of a Cartesian detection, as a function of positions (n, 2)."""
    return lambda places: multivariate_normal.pdf(places, point, model.covar())


def samples(state, count=400_000, seed=0):
    """Rows drawn from a Gaussian."""
    return np.random.default_rng(seed).multivariate_normal(
        np.ravel(state.mean).astype(float), state.covar, count
    )


def weighted_moments(points, weights):
    return weights.mean(), np.average(points, 0, weights), np.cov(points.T, aweights=weights)


def plane_density(state, points):
    components = getattr(state, "components", None) or [state]
    return sum(
        float(getattr(each, "weight", 1))
        * multivariate_normal.pdf(points, np.ravel(each.mean)[[0, 2]], each.covar[np.ix_(XY, XY)])
        for each in components
    )


def rectangle_integral(state, left, bottom, right, top, function=lambda points: 1, order=150):
    """∫ function × density over a rectangle, by Gauss-Legendre."""
    nodes, weights = np.polynomial.legendre.leggauss(order)
    xs, ys = (low + (high - low) * (nodes + 1) / 2 for low, high in ((left, right), (bottom, top)))
    points = np.stack(np.meshgrid(xs, ys), -1).reshape(-1, 2)
    return (
        np.outer(weights, weights).ravel()
        @ (function(points) * plane_density(state, points))
        * (right - left)
        * (top - bottom)
        / 4
    )


def assert_valid(state):
    assert len(state) and state.weights.min() >= 0
    assert state.weights.sum() == pytest.approx(1, abs=1e-12)
    assert np.isfinite(np.asarray(state.means, dtype=float)).all()
    eigenvalues = np.linalg.eigvalsh(state.covars.transpose(2, 0, 1))
    assert eigenvalues.min() >= -1e-9 * eigenvalues.max()


def assert_same_moments(one, other, tolerance=1e-9):
    np.testing.assert_allclose(
        np.array(one.mean, dtype=float), np.array(other.mean, dtype=float), rtol=0, atol=tolerance
    )
    np.testing.assert_allclose(
        np.array(one.covar, dtype=float),
        np.array(other.covar, dtype=float),
        rtol=0,
        atol=tolerance,
    )
