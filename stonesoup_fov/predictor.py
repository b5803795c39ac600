"""Prediction of Gaussian mixtures."""

import datetime
from typing import Any

import numpy as np
from stonesoup.base import Property
from stonesoup.models.base import LinearModel
from stonesoup.predictor import Predictor, kalman
from stonesoup.predictor.information import InformationKalmanPredictor
from stonesoup.types.state import GaussianState, InformationState, SqrtGaussianState

from .numerics.gaussian import Mixture, cholesky, symmetrised
from .types.mixture import MixturePrediction, as_mixture
from .types.stacking import Angles, typed_vector

# On a linear model these all give F m and F P Fᵀ + Q. A subclass might not.
_STOCK = (
    kalman.KalmanPredictor,
    kalman.ExtendedKalmanPredictor,
    kalman.UnscentedKalmanPredictor,
    kalman.SqrtKalmanPredictor,
    kalman.CubatureKalmanPredictor,
    InformationKalmanPredictor,
)


class GaussianMixturePredictor(Predictor):
    """Applies a Kalman-family predictor to each component of a Gaussian, mixture or track.

    Weights, tags and existence carry over. A linear model is applied to all components at once.
    """

    predictor: Predictor = Property(doc="The predictor for one Gaussian.")

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        if not isinstance(self.predictor, Predictor):
            raise TypeError(
                "predictor must be a Stone Soup predictor, such as "
                f"KalmanPredictor(model), not {type(self.predictor).__name__}"
            )

    @property
    def transition_model(self) -> Any:
        """The inner predictor's transition model."""
        return self.predictor.transition_model

    @property
    def control_model(self) -> Any:
        """The inner predictor's control model."""
        return self.predictor.control_model

    def predict(
        self, prior: Any, timestamp: datetime.datetime | None = None, **kwargs: Any
    ) -> MixturePrediction:
        """The mixture at ``timestamp``; other arguments go to the inner predictor."""
        state = as_mixture(prior)
        arrays = self._advance(state._arrays, state.timestamp, timestamp, state._angles, **kwargs)
        return MixturePrediction._of(
            arrays,
            timestamp,
            state._angles,
            state._tags,
            existence=state.existence,
            transition_model=self.transition_model,
        )

    def _advance(
        self,
        mixture: Mixture,
        start: datetime.datetime | None,
        end: datetime.datetime | None,
        angles: Angles,
        **kwargs: Any,
    ) -> Mixture:
        if not len(mixture.weights):
            return mixture
        model = self.transition_model
        if (
            type(self.predictor) not in _STOCK
            or not isinstance(model, LinearModel)
            or kwargs
            or np.any(self.control_model.control_noise)
            or start is None
            or end is None
        ):
            return self._one_by_one(mixture, start, end, angles, **kwargs)
        matrix = np.asarray(model.matrix(time_interval=end - start), dtype=float)
        if len(matrix) != mixture.means.shape[1]:
            raise ValueError(
                f"the transition model is for {len(matrix)} state elements, but the "
                f"state has {mixture.means.shape[1]}"
            )
        noise = np.asarray(model.covar(time_interval=end - start), dtype=float)
        return Mixture(
            mixture.weights,
            mixture.means @ matrix.T,
            symmetrised(matrix @ mixture.covars @ matrix.T + noise),
        )

    def _one_by_one(
        self,
        mixture: Mixture,
        start: datetime.datetime | None,
        end: datetime.datetime | None,
        angles: Angles,
        **kwargs: Any,
    ) -> Mixture:
        means, covars = np.empty_like(mixture.means), np.empty_like(mixture.covars)
        for index, (mean, covar) in enumerate(zip(mixture.means, mixture.covars, strict=True)):
            state = GaussianState(typed_vector(mean.copy(), angles), covar.copy(), start)
            if isinstance(self.predictor, kalman.SqrtKalmanPredictor):
                state = SqrtGaussianState(state.state_vector, cholesky(covar[None])[0], start)
            elif isinstance(self.predictor, InformationKalmanPredictor):
                state = InformationState.from_gaussian_state(state)
            result = self.predictor.predict(state, timestamp=end, **kwargs)
            result = result.gaussian_state if isinstance(result, InformationState) else result
            means[index], covars[index] = np.asarray(result.state_vector)[:, 0], result.covar
        return Mixture(mixture.weights, means, symmetrised(covars))


def for_mixtures(predictor: Predictor) -> GaussianMixturePredictor:
    """The predictor, wrapped if it is not already."""
    if isinstance(predictor, GaussianMixturePredictor):
        return predictor
    return GaussianMixturePredictor(predictor)
