"""Each slip gets an error that names its cause."""

import numpy as np
import pytest
import shapely
from stonesoup.sensor.radar import RadarRotatingBearingRange
from stonesoup.types.array import StateVector
from stonesoup.types.detection import Detection
from stonesoup.types.hypothesis import SingleHypothesis
from stonesoup.types.mixture import GaussianMixture
from stonesoup.types.state import GaussianState, State
from stonesoup.updater.kalman import KalmanUpdater

import stonesoup_fov as sf

from .support import COVAR, MODEL, XY, at, gaussian, missed, mixture, predictor, rectangle

SQUARE, BOW = [(0, 0), (1, 0), (1, 1), (0, 1)], [(0, 0), (1, 1), (1, 0), (0, 1)]
FOV, BOUNDS, NAN = rectangle(0, 0, 1, 1), [(0, 1), (0, 1)], float("nan")
INDEFINITE = np.diag([1.0, 1, 1, 1]) + 2 * np.eye(4)[::-1]


def sensor(**settings):
    return sf.PolygonalFoVSensor(
        **{"vertices": SQUARE, "position_mapping": XY, "noise_covar": np.eye(2)} | settings
    )


def seen(vector):
    return sf.FoVSplittingUpdater(MODEL).update(SingleHypothesis(gaussian(), Detection(vector)))


SLIPS = [
    (r"cross at \(0.5, 0.5\)", lambda: sf.PolygonalFoV(BOW, XY)),
    ("cross at", lambda: sf.PolygonalFoV.from_geometry(shapely.Polygon(BOW), XY)),
    ("cross at", lambda: sensor(vertices=BOW)),
    ("hole is outside", lambda: sf.PolygonalFoV(SQUARE, XY, holes=[np.add(SQUARE, 5)])),
    ("no area", lambda: sf.PolygonalFoV([(0, 0), (0.1, 0.3), (0.2, 0.6)], XY)),
    ("no area", lambda: sf.PolygonalFoV([(0, 0), (1, 1)], XY)),
    ("no area", lambda: sf.PolygonalFoV.from_geometry(shapely.Polygon(), XY)),
    ("no area", lambda: sf.PolygonalFoV.from_geometry(shapely.Point(0, 0), XY)),
    ("no area", lambda: sf.SectorFoV((0, 0), 1, XY, min_range=1)),
    ("no area", lambda: sf.EllipseFoV((0, 0), (1, 0), XY)),
    ("no area", lambda: sf.BoxFoV([1], [1], (0,))),
    ("no volume", lambda: sf.PolytopeFoV([(*each, 0) for each in SQUARE], (0, 1, 2))),
    ("no 'geometry'", lambda: sf.PolygonalFoV.from_geometry({"type": "Feature"}, XY)),
    ("json.load", lambda: sf.PolygonalFoV.from_geometry("coast.geojson", XY)),
    ("equal length", lambda: sf.PolygonalFoV([(0, 0), (1,), (1, 1)], XY)),
    ("NaN", lambda: sf.PolygonalFoV([(0, 0), (1, NAN), (1, 1)], XY)),
    ("NaN", lambda: FOV.translated((NAN, 0))),
    ("NaN", lambda: missed(gaussian(NAN), FOV)),
    ("NaN", lambda: FOV.mass(gaussian(covar=COVAR * NAN))),
    ("NaN", lambda: seen([NAN, 0])),
    ("NaN", lambda: sf.place_fov([gaussian()], FOV, BOUNDS, lambda _: NAN)),
    ("3 elements", lambda: seen([0, 0, 0])),
    ("for 90% write 0.9", lambda: rectangle(0, 0, 1, 1, 90)),
    ("probability", lambda: rectangle(0, 0, 1, 1, [(FOV, 90)])),
    ("probability", lambda: rectangle(0, 0, 1, 1, lambda x: 90 + x[0]).detected_mass(gaussian())),
    ("probability", lambda: sensor(prob_detection=90)),
    ("probability", lambda: sf.ExistenceDeleter(90)),
    ("probability", lambda: sf.MultiBernoulli([-0.1], [gaussian()])),
    ("probability", lambda: sf.FoVPHDUpdater(prob_survival=90)),
    ("nearest outwards", lambda: sf.SectorFoV((0, 0), 9, XY, [(9, 0.5), (3, 0.9)])),
    ("vectorised", lambda: sf.PredicateFoV(lambda x: True, XY).mass(gaussian())),
    ("booleans", lambda: sf.PredicateFoV(lambda x: x[0], XY).mass(gaussian())),
    ("degrees", lambda: sf.SectorFoV((0, 0), 1, XY, fov_angle=10)),
    ("degrees", lambda: sf.SectorFoV((0, 0), 1, XY, heading=45)),
    ("degrees", lambda: FOV.rotated(-90)),
    ("degrees", lambda: sensor(position=[0, 0], orientation=[0, 0, 90])),
    ("degrees", lambda: sf.PolytopeFoV.frustum([0] * 3, [0] * 3, 60, 0.5, 1, (0, 1, 2))),
    (
        "degrees",
        lambda: sf.field_of_view(
            RadarRotatingBearingRange(
                XY, np.eye(2), StateVector([0.0]), 1, 30, position=StateVector([0.0, 0])
            )
        ),
    ),
    ("indefinite", lambda: missed(gaussian(covar=INDEFINITE), FOV)),
    ("indefinite", lambda: FOV.mass(gaussian(covar=np.diag([1, -1e-3, 1, 1])))),
    ("indefinite", lambda: FOV.mass(GaussianState([0] * 3, [[0, 1, 0], [1, 0, 0], [0, 0, 1]]))),
    ("indefinite", lambda: FOV.mass(GaussianState([0] * 3, np.diag([1e9, -1e-2, 1])))),
    ("indefinite", lambda: predictor().predict(gaussian(covar=INDEFINITE), at(1))),
    ("not symmetric", lambda: FOV.mass(gaussian(covar=np.triu(COVAR)))),
    ("outside the state", lambda: sensor(position_mapping=(0, 4))),
    ("distinct", lambda: sf.PolygonalFoV(SQUARE, (0, 0))),
    ("not negative", lambda: sf.PolygonalFoV(SQUARE, (0, -1))),
    ("name 2", lambda: sf.PolygonalFoV(SQUARE, (0, 2, 4))),
    ("state indices", lambda: sf.PolygonalFoV(SQUARE, 0.9)),
    ("negative", lambda: missed(mixture((2, [0] * 4, COVAR), (-1, [1] * 4, COVAR)), FOV)),
    ("negative", lambda: sf.Poisson(mixture((-1, [0] * 4, COVAR)))),
    ("no weight", lambda: missed(GaussianMixture(), FOV)),
    ("no weight", lambda: sf.MultiBernoulli([1], [mixture((0, [0] * 4, COVAR))])),
    ("sum to 1", lambda: sf.IIDCluster([0.5, 0.4], gaussian())),
    ("sum to 1", lambda: sf.GLMB([0.5], [[0]], [gaussian()])),
    ("no density", lambda: sf.GLMB([1], [[1]], [gaussian()])),
    ("2 values for 1", lambda: sf.MultiBernoulli([1, 1], [gaussian()])),
    ("distinct", lambda: sf.LabelledMultiBernoulli([1, 1], [gaussian()] * 2, "aa")),
    ("Gaussian state", lambda: missed(State([0] * 4), FOV)),
    ("FoVSplittingUpdater", lambda: sf.FoVHypothesiser(predictor(), KalmanUpdater(MODEL))),
    (
        "above 0",
        lambda: sf.FoVHypothesiser(predictor(), sf.FoVSplittingUpdater(), missed_distance=0),
    ),
    ("one of", lambda: sf.FoVHypothesiser(predictor(), sf.FoVSplittingUpdater(), rank_by="odds")),
    ("0 or more", lambda: sf.PolygonalFoV(SQUARE, XY, soft_edge=-1)),
    ("band cannot have a soft_edge", lambda: rectangle(0, 0, 1, 1, [(FOV.softened(1), 0.5)])),
    ("footprint cannot", lambda: sf.PrismFoV(FOV.softened(1), (0, 1), (0, 2, 1))),
    ("predicate cannot", lambda: sf.PredicateFoV(FOV.softened(1), XY)),
    ("MeasurementModel", lambda: sf.FoVSplittingUpdater(FOV)),
    ("snapshot", lambda: sf.Scan((), sensor(position=[0, 0]))),
    ("no position", lambda: sensor().measure(set())),
    ("objective must be", lambda: sf.place_fov([], FOV, BOUNDS, "varience")),
    ("bounds must be", lambda: sf.place_fov([], FOV, [(1, 0), (0, 1)])),
    ("limit", lambda: sf.PolygonalFoV(np.zeros((200_001, 2)), XY)),
    ("limit", lambda: sf.EllipseFoV((0, 0), 1, XY, tolerance=1e-30)),
    ("limit", lambda: sf.FoVSplittingUpdater(max_components=10**9)),
    ("limit", lambda: sf.AdaptiveSplitter(max_depth=10**6)),
    ("limit", lambda: sf.CollocationSplitter(num_components=1000)),
    ("limit", lambda: sf.CollocationSplitter(grid_points=10**5).split(gaussian(), FOV)),
    ("limit", lambda: sf.place_fov([gaussian()], FOV, BOUNDS, grid=10**5)),
    ("limit", lambda: sf.fov_cardinality([], FOV, num_samples=10**12)),
    ("above 0", lambda: sf.CollocationSplitter(min_weight=0)),
]


@pytest.mark.parametrize("cause, slip", SLIPS, ids=[cause for cause, _ in SLIPS])
def test_the_error_names_the_cause(cause, slip):
    with pytest.raises((ValueError, TypeError), match=cause):
        slip()


@pytest.mark.parametrize("sigma", [1e-6, 1e-11, 1e-17])
def test_a_tiny_but_correlated_variance_does_no_harm(sigma):
    state = GaussianState([0.5, 0], [[sigma**2, sigma / 2], [sigma / 2, 1]])
    fov = sf.PolygonalFoV([(0, 0), (1, 0), (1, 99), (0, 99)], (0, 1))
    assert missed(state, fov).likelihood == pytest.approx(0.5, abs=1e-12)


def test_rounding_in_a_covariance_is_forgiven():
    covar = np.diag([-1e-17, 1, 2, 1]) + 1e-17 * np.arange(16).reshape(4, 4) * (1 - np.eye(4))
    assert missed(gaussian(0.5, covar=covar), rectangle(0, 0, 1, 99)).likelihood == pytest.approx(
        0.5
    )
