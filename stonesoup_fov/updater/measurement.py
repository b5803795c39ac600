"""A measurement model and an inner Kalman updater, applied to every component of a mixture."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from stonesoup.models.base import LinearModel, Model
from stonesoup.types.array import StateVectors
from stonesoup.types.hypothesis import SingleHypothesis
from stonesoup.types.prediction import GaussianMeasurementPrediction, GaussianStatePrediction
from stonesoup.types.state import State
from stonesoup.updater import kalman

from .. import _checks
from ..numerics.gaussian import Array, Mixture, moments, symmetrised
from ..numerics.mixtures.kalman import Innovations, wrap
from ..types.stacking import Angles, angles_in, circular, stack, typed_vector, unwrapped

# These differ only in how they predict a measurement, and agree on a linear model.
_LINEARISING = (type(None), kalman.KalmanUpdater, kalman.ExtendedKalmanUpdater)
_STOCK = (*_LINEARISING, kalman.UnscentedKalmanUpdater, kalman.CubatureKalmanUpdater)


def measured_values(detections: Sequence[Any]) -> Array:
    """The detections' vectors as rows (k, m)."""
    if any(detection.state_vector is None for detection in detections):
        raise TypeError(
            "a scan's detections need measurements; give a presence report or a miss "
            "straight to the updater's update()"
        )
    return _checks.floats([each.state_vector for each in detections], "a detection")[:, :, 0]


class Measured:
    """What each component of ``prior`` predicts that ``model`` will measure."""

    def __init__(
        self,
        prior: Mixture,
        angles: Angles,
        model: Any,
        inner: Any,
        noise: bool = True,
        **kwargs: Any,
    ) -> None:
        if model is None:
            raise ValueError(
                "there is no measurement model: set one on the updater or on the detection"
            )
        if model.ndim_state != prior.means.shape[1]:
            raise ValueError(
                f"the measurement model is for {model.ndim_state} state elements, "
                f"but the state has {prior.means.shape[1]}"
            )
        self.prior, self.angles, self.model, self.inner = prior, angles, model, inner
        self.measured_angles: Angles = {}
        linear = isinstance(model, LinearModel)
        if type(inner) in _STOCK and linear:
            slopes = np.asarray(model.matrix(**kwargs), dtype=float)
            means = prior.means @ slopes.T
            self.measured_angles = {
                int(row): kind
                for element, kind in angles.items()
                for row in (slopes[:, element] == 1).nonzero()[0]
            }
        elif type(inner) is kalman.KalmanUpdater:
            raise TypeError(
                f"KalmanUpdater needs a linear model, not a {type(model).__name__}; "
                "use ExtendedKalmanUpdater or UnscentedKalmanUpdater"
            )
        elif type(inner) in _LINEARISING and type(model).jacobian is Model.jacobian:
            means, slopes = self._linearise(**kwargs)
        else:
            self.innovations = self._one_by_one(noise, **kwargs)
            return
        cross = prior.covars @ slopes.swapaxes(-1, -2)
        covars = slopes @ cross + (np.asarray(model.covar(**kwargs), dtype=float) if noise else 0)
        self.innovations = Innovations(prior, means, covars, cross, circular(self.measured_angles))

    def _linearise(self, **kwargs: Any) -> tuple[Array, Array]:
        """Predictions and Jacobians from one call of the model, with Stone Soup's own steps."""
        count, size = self.prior.means.shape
        steps = np.maximum(1e8 * np.spacing(self.prior.means), 1e-8)
        points = self.prior.means[:, None] + np.eye(size + 1, size) * steps[:, None]
        result = self.model.function(
            State(points.reshape(-1, size).T.view(StateVectors)), **kwargs
        )
        self.measured_angles = angles_in(result)
        values = np.array(result, dtype=float).T.reshape(count, size + 1, -1)
        changes, rows = values[:, :-1] - values[:, -1:], circular(self.measured_angles)
        changes[:, :, rows] = wrap(changes[:, :, rows])
        return values[:, -1], (changes / steps[:, :, None]).swapaxes(1, 2)

    def _component(self, index: int) -> GaussianStatePrediction:
        return GaussianStatePrediction(
            typed_vector(self.prior.means[index].copy(), self.angles),
            self.prior.covars[index].copy(),
        )

    def _one_by_one(self, noise: bool, **kwargs: Any) -> Innovations:
        inner = self.inner or kalman.ExtendedKalmanUpdater()
        each = [
            inner.predict_measurement(
                self._component(index), self.model, measurement_noise=noise, **kwargs
            )
            for index in range(len(self.prior.weights))
        ]
        self.measured_angles = angles_in(each[0].state_vector)
        means, covars, cross = (
            np.array([getattr(one, name) for one in each], dtype=float)
            for name in ("state_vector", "covar", "cross_covar")
        )
        return Innovations(
            self.prior, means[:, :, 0], symmetrised(covars), cross, circular(self.measured_angles)
        )

    def log_likelihoods(self, detections: Sequence[Any], values: Array) -> tuple[Array, Array]:
        """log N(z; ẑ, S), and the squared Mahalanobis distance, each (n, k)."""
        if values.shape[1] != self.innovations.means.shape[1]:
            raise ValueError(
                f"a detection has {values.shape[1]} elements, but the measurement "
                f"model gives {self.innovations.means.shape[1]}"
            )
        # A linear model does not say that an element is an angle, but a detection may.
        self.innovations.circular = circular(
            self.measured_angles | angles_in(detections[0].state_vector)
        )
        squares = self.innovations.squared_distances(values)
        return self.innovations.log_peaks[:, None] - 0.5 * squares, squares

    def updated(self, detection: Any, value: Array, index: Array) -> Mixture:
        """The components in ``index`` after the detection, with their prior weights."""
        if type(self.inner) in _STOCK:
            return self.innovations.updated(value, index)
        detection = State.from_state(detection, measurement_model=self.model)
        return stack(
            [
                self.inner.update(SingleHypothesis(self._component(each), detection))
                for each in index
            ],
            self.prior.weights[index],
        )[0]

    def prediction(self, timestamp: Any, index: int | None = None) -> Any:
        """One component's measurement prediction, or by default the whole mixture's moments."""
        found = self.innovations
        if index is not None:
            mean, covar, cross = found.means[index], found.covars[index], found.cross[index]
        else:
            shares = self.prior.weights / self.prior.weights.sum()
            each = unwrapped(Mixture(shares, found.means, found.covars), self.measured_angles)
            mean, covar = moments(each)
            offsets = self.prior.means - shares @ self.prior.means
            cross = np.tensordot(shares, found.cross, 1) + shares * offsets.T @ (each.means - mean)
        return GaussianMeasurementPrediction(
            typed_vector(mean, self.measured_angles), covar, timestamp, cross_covar=cross
        )


def by_model(detections: Sequence[Any], default: Any) -> list[tuple[Any, list[Any], Array]]:
    """Each measurement model, with its detections and their values, in an order that is fixed."""
    groups: dict[int, tuple[Any, list[Any]]] = {}
    for detection in detections:
        model = detection.measurement_model or default
        groups.setdefault(id(model), (model, []))[1].append(detection)
    result = []
    for model, members in groups.values():
        values = measured_values(members)
        order = np.lexsort(values.T)
        result.append((model, [members[index] for index in order], values[order]))
    return sorted(result, key=lambda group: group[2][0].tolist())
