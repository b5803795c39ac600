import numpy as np
import pytest
from stonesoup.models.control.linear import LinearControlModel
from stonesoup.models.transition.nonlinear import ConstantTurn
from stonesoup.predictor import kalman
from stonesoup.predictor.information import InformationKalmanPredictor
from stonesoup.types.prediction import GaussianStatePrediction, Prediction
from stonesoup.types.state import GaussianState, State
from stonesoup.types.track import Track

from stonesoup_fov import GaussianMixturePredictor

from .support import COVAR, START, assert_same_moments, at, gaussian, mixture, predictor

LINEAR, TURN = predictor(0.3).transition_model, ConstantTurn(np.array([0.1, 0.1]), 0.01)
CONTROL = LinearControlModel(np.ones((4, 1)), control_noise=np.eye(1))


@pytest.mark.parametrize(
    "inner, size, extra",
    [
        (kalman.KalmanPredictor(LINEAR), 4, {}),
        (kalman.UnscentedKalmanPredictor(LINEAR), 4, {}),
        (kalman.KalmanPredictor(LINEAR, CONTROL), 4, {"control_input": State([2.0])}),
        (kalman.ExtendedKalmanPredictor(TURN), 5, {}),
        (kalman.UnscentedKalmanPredictor(TURN), 5, {}),
        (kalman.CubatureKalmanPredictor(TURN), 5, {}),
    ],
)
def test_each_component_is_the_stock_prediction(inner, size, extra):
    prior = mixture(
        (2.0, np.arange(size) / 9, 0.1 * np.eye(size)), (0.5, np.ones(size), np.eye(size))
    )
    prediction = GaussianMixturePredictor(inner).predict(Track([prior]), at(2), **extra)
    assert isinstance(prediction, Prediction) and prediction.timestamp == at(2)
    for ours, component in zip(prediction, prior, strict=True):
        assert ours.weight == component.weight
        assert_same_moments(
            ours,
            inner.predict(GaussianState(component.mean, component.covar, START), at(2), **extra),
        )


@pytest.mark.parametrize("kind", [kalman.SqrtKalmanPredictor, InformationKalmanPredictor])
def test_other_forms_of_the_kalman_predictor_agree(kind):
    expected = kalman.KalmanPredictor(LINEAR).predict(gaussian(1, 2), at(2))
    assert_same_moments(
        GaussianMixturePredictor(kind(LINEAR)).predict(gaussian(1, 2), at(2)), expected
    )


def test_the_linear_case_makes_no_stock_call(monkeypatch):
    wrapper = predictor()
    monkeypatch.setattr(wrapper.predictor, "predict", None)
    assert len(wrapper.predict(mixture(*[(1, np.zeros(4), COVAR)] * 9), at(1))) == 9


def test_stock_predictors_still_return_their_own_type():
    assert (
        type(kalman.KalmanPredictor(LINEAR).predict(gaussian(), at(1))) is GaussianStatePrediction
    )
