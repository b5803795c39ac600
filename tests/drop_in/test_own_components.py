"""On one Gaussian we give what the user's own predictor, updater and model give."""

import numpy as np
import pytest
from stonesoup.models.measurement import nonlinear
from stonesoup.models.measurement.linear import LinearGaussian
from stonesoup.models.transition import linear
from stonesoup.models.transition.nonlinear import ConstantTurn
from stonesoup.predictor import kalman as predictors
from stonesoup.predictor.information import InformationKalmanPredictor
from stonesoup.predictor.particle import ParticlePredictor
from stonesoup.sensor.radar import RadarBearingRange
from stonesoup.types.detection import Detection
from stonesoup.types.groundtruth import GroundTruthState
from stonesoup.types.hypothesis import SingleHypothesis
from stonesoup.types.prediction import (
    GaussianStatePrediction,
    InformationStatePrediction,
    SqrtGaussianStatePrediction,
)
from stonesoup.types.state import InformationState, State
from stonesoup.updater import kalman as updaters
from stonesoup.updater.information import InformationKalmanUpdater
from stonesoup.updater.iterated import DynamicallyIteratedEKFUpdater
from stonesoup.updater.probability import PDAUpdater
from stonesoup.updater.recursive import BayesianRecursiveUpdater
from stonesoup.updater.slidinginnovation import SlidingInnovationUpdater

import stonesoup_fov as sf

from ..support import MODEL, START, XY, assert_same_moments, at, predictor

MEAN, XYZ = np.array([100.0, 3, 80, -2, 30, 1]), (0, 2, 4)
COVAR = 0.04 * (np.eye(6) + 0.2)


def prior_for(user, size=6):
    mean, covar = MEAN[:size], COVAR[:size, :size]
    if isinstance(user, predictors.SqrtKalmanPredictor | updaters.SqrtKalmanUpdater):
        return SqrtGaussianStatePrediction(mean, np.linalg.cholesky(covar), at(1))
    if isinstance(user, InformationKalmanPredictor | InformationKalmanUpdater):
        return InformationStatePrediction(
            np.linalg.solve(covar, mean), np.linalg.inv(covar), at(1)
        )
    return GaussianStatePrediction(mean, covar, at(1))


def plain(state):
    return state.gaussian_state if isinstance(state, InformationState) else state


def drifting(kind):
    """A model whose function depends on the time and on a keyword, and whose noise does too."""

    class Drifting(kind):
        def function(self, state, *args, scale=1, **kwargs):
            # The stock cubature filters give a model no time.
            seconds = ((state.timestamp or START) - START).total_seconds()
            return super().function(state, *args, **kwargs) + 1e-3 * seconds * scale

        def covar(self, scale=1, **kwargs):
            return super().covar(**kwargs) * scale

    return Drifting


def cautious(kind, method):
    """A predictor or updater that widens its answer."""

    def widened(self, *args, **kwargs):
        state = getattr(kind, method)(self, *args, **kwargs)
        name = next(k for k in ("precision", "sqrt_covar", "covar") if k in type(state).properties)
        return type(state).from_state(state, **{name: 1.5 * getattr(state, name)})

    return type(kind)("Cautious", (kind,), {method: widened})


def same(kind, *_):
    return kind


def noise(*sigmas):
    return np.diag(sigmas) ** 2.0


MODELS = {
    LinearGaussian: (XYZ, noise(1, 1, 1)),
    nonlinear.CartesianToBearingRange: (XY, noise(0.01, 1)),
    nonlinear.Cartesian2DToBearing: (XY, noise(0.01)),
    nonlinear.CartesianToElevationBearing: (XYZ, noise(0.01, 0.01)),
    nonlinear.CartesianToElevationBearingRange: (XYZ, noise(0.01, 0.01, 1)),
    nonlinear.CartesianToAzimuthElevationRange: (XYZ, noise(0.01, 0.01, 1)),
    nonlinear.CartesianToBearingRangeRate: (XYZ, noise(0.01, 1, 1)),
    nonlinear.CartesianToElevationBearingRangeRate: (XYZ, noise(0.01, 0.01, 1, 1)),
    nonlinear.CartesianToElevationRateBearingRateRangeRate: (XYZ, noise(*[0.01, 0.01, 1] * 2)),
}
UPDATERS = [
    (updaters.KalmanUpdater, {}),
    (updaters.KalmanUpdater, {"use_joseph_cov": True}),
    (InformationKalmanUpdater, {}),
    (SlidingInnovationUpdater, {"layer_width": np.full(3, 5.0)}),
    (updaters.ExtendedKalmanUpdater, {}),
    (updaters.UnscentedKalmanUpdater, {}),
    (updaters.CubatureKalmanUpdater, {}),
    (updaters.SqrtKalmanUpdater, {}),
    (updaters.IteratedKalmanUpdater, {}),
    (updaters.SchmidtKalmanUpdater, {"consider": np.arange(6) == 5}),
    (BayesianRecursiveUpdater, {"number_steps": 3}),
]
PAIRS = [
    pytest.param(kind, settings, model, id=f"{kind.__name__}{len(settings)}-{model.__name__}")
    for k, (kind, settings) in enumerate(UPDATERS)
    for model in list(MODELS)[: 1 if k < 4 else None]
]


@pytest.mark.parametrize(("own", "moving"), [(same, same), (cautious, same), (same, drifting)])
@pytest.mark.parametrize(("kind", "settings", "model"), PAIRS)
def test_an_update_is_the_users_own(kind, settings, model, own, moving):
    model = moving(model)(6, *MODELS[model])
    inner = own(kind, "update")(measurement_model=model, **settings)
    z = Detection(model.function(State(MEAN + 0.3, at(1))), at(1), model)
    keywords = {"scale": 4} if moving is drifting else {}
    found, expected = (
        each.update(SingleHypothesis(prior_for(inner), z), **keywords)
        for each in (sf.FoVSplittingUpdater(updater=inner), inner)
    )
    assert_same_moments(found, plain(expected), 1e-5)


MOTIONS = {
    linear.CombinedLinearGaussianTransitionModel: (6, [linear.ConstantVelocity(0.1)] * 3),
    linear.KnownTurnRate: (4, [0.1, 0.1], 0.2),
    ConstantTurn: (5, [0.1, 0.1], 0.01),
}
PREDICTORS = [
    predictors.KalmanPredictor,
    InformationKalmanPredictor,
    predictors.ExtendedKalmanPredictor,
    predictors.UnscentedKalmanPredictor,
    predictors.CubatureKalmanPredictor,
    predictors.SqrtKalmanPredictor,
]


@pytest.mark.parametrize(("own", "moving"), [(same, same), (cautious, same), (same, drifting)])
@pytest.mark.parametrize(
    ("kind", "model"),
    [(kind, model) for k, kind in enumerate(PREDICTORS) for model in list(MOTIONS)[: 2 + (k > 1)]],
)
def test_a_prediction_is_the_users_own(kind, model, own, moving):
    size, *settings = MOTIONS[model]
    inner = own(kind, "predict")(moving(model)(*settings))
    keywords = {"scale": 4} if moving is drifting else {}
    found, expected = (
        each.predict(prior_for(inner, size), timestamp=at(3), **keywords)
        for each in (sf.GaussianMixturePredictor(inner, max_bend=np.inf), inner)
    )
    assert_same_moments(found, plain(expected), 1e-5)


def test_an_indefinite_innovation_gives_no_wild_mean():
    model = nonlinear.CartesianToBearingRange(4, XY, np.diag([1e-3, 1]))
    prior = GaussianStatePrediction([-30, 0, 6, 0], 9 * np.eye(4))
    z = Detection(model.function(State([-31.0, 0, 7, 0])), None, model)
    ours = sf.FoVSplittingUpdater(updater=updaters.CubatureKalmanUpdater(model), max_bend=np.inf)
    found = ours.update(SingleHypothesis(prior, z))
    np.testing.assert_allclose(np.array(found.mean, float).ravel(), [-31, 0, 7, 0], atol=0.3)


def test_what_cannot_work_on_a_mixture_is_refused_when_it_is_given():
    motion = predictor().transition_model
    for inner in (DynamicallyIteratedEKFUpdater(MODEL, motion), PDAUpdater(MODEL)):
        for make in (sf.FoVSplittingUpdater, sf.FoVPHDUpdater):
            with pytest.raises(TypeError, match=f"{type(inner).__name__} cannot be used"):
                make(updater=inner)
    with pytest.raises(TypeError, match="ParticlePredictor cannot be used"):
        sf.FoVPMBTracker(None, ParticlePredictor(motion), None)


def test_a_sensors_own_test_is_obeyed_or_refused():
    class Masked(RadarBearingRange):
        def is_visible(self, state):
            return state.state_vector[0, 0] > 0

    with pytest.raises(TypeError, match="own is_visible"):
        sf.field_of_view(Masked(XY, np.eye(2), position=np.zeros((2, 1))))

    truths = {GroundTruthState([5, speed, 0, 0]) for speed in (0, 2)}
    for method in ("is_detectable", "is_visible"):
        kind = type(sf.PolygonalFoVSensor)(
            "Doppler",
            (sf.PolygonalFoVSensor,),
            {method: lambda self, state, measurement_model=None: state.state_vector[1, 0] > 1},
        )
        with pytest.warns(UserWarning, match="override field_of_view"):
            sensor = kind([(0, 0), (9, -2), (9, 2)], XY, np.eye(2), position=[0, 0])
        assert [z.groundtruth_path.state_vector[1] for z in sensor.measure(truths)] == [2]
