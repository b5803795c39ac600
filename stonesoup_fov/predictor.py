"""Prediction of Gaussian mixtures."""

import datetime
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from stonesoup.models.control import ControlModel
from stonesoup.models.transition import TransitionModel
from stonesoup.predictor import Predictor

from ._support import checks, stock_keywords
from ._support.overriding import overrides
from ._support.setting import Setting
from .adaptors.family import kalman_predictor
from .adaptors.motion import PredictionStep
from .arrays.packed import Gaussians, Packed, pack
from .arrays.stacking import Angles, circular
from .filtering.backward import Transition, differenced, transition_of
from .filtering.motion import predicted, straightened
from .numerics.gaussian import Mixture, whitening
from .numerics.mixtures.stack import Stack, joined
from .splitter import DEFAULT_COMPONENTS
from .types.intensity import TagBook
from .types.mixture import MixturePrediction, MixtureState, existence_of


class GaussianMixturePredictor(Predictor):
    """Applies a Kalman-family predictor to each component of a Gaussian mixture.

    Weights, tags and existence carry over. If the motion model is far from linear across a
    component, that is split first. Any other component gets exactly the inner predictor's answer.

    Raises
    ------
    TypeError
        If the predictor is not of the Kalman family, such as a particle predictor.

    Examples
    --------
    >>> ahead = sf.GaussianMixturePredictor(predictor).predict(state, start + 10 * second)
    >>> round(float(ahead.covar[0, 0]))
    203
    """

    predictor: Predictor = Setting(
        kalman_predictor, doc="The Kalman-family predictor that is applied to each component."
    )
    max_components: int = Setting(
        checks.components,
        default=DEFAULT_COMPONENTS,
        doc="Splitting stops when one object has this many components.",
    )
    max_bend: float = Setting(
        checks.limit,
        default=0.2,
        doc="How nonlinear the motion may be across a component before that is split: the error "
        "of linearising it, in the component's standard deviations. Infinity never splits.",
    )

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        for name in ("transition_model", "control_model"):
            stock_keywords.refuse(
                self, kwargs, name, f"give it to KalmanPredictor({name}=...), inside"
            )
        super().__init__(*args, **kwargs)

    @property
    def transition_model(self) -> TransitionModel:
        """The inner predictor's transition model."""
        return self.predictor.transition_model

    @property
    def control_model(self) -> ControlModel:
        """The inner predictor's control model."""
        return self.predictor.control_model

    def predict(
        self, prior: Gaussians, timestamp: datetime.datetime | None = None, **kwargs: Any
    ) -> MixturePrediction:
        """Predict a state to a later time.

        Parameters
        ----------
        prior : State or Track
            A Gaussian state or a mixture.
        timestamp : datetime, optional
            The time to predict to.
        **kwargs
            Passed to the inner predictor.

        Returns
        -------
        MixturePrediction
            The predicted mixture.
        """
        return MixturePrediction.from_packed(
            _advanced(self, pack(prior), timestamp, kwargs),
            existence=existence_of(prior),
            transition_model=self.transition_model,
        )


def for_mixtures(predictor: Predictor) -> GaussianMixturePredictor:
    """The predictor, wrapped if it is not already."""
    if isinstance(predictor, GaussianMixturePredictor):
        return predictor
    return GaussianMixturePredictor(predictor)


def has_own_predict(predictor: GaussianMixturePredictor) -> bool:
    """Whether a user's subclass must be called, in place of the batched prediction."""
    return overrides(predictor, GaussianMixturePredictor, "predict")


def _predicted_stack(
    predictor: GaussianMixturePredictor,
    objects: Stack,
    start: datetime.datetime | None,
    end: datetime.datetime | None,
    angles: Angles,
    keywords: Mapping[str, object],
) -> Stack:
    if not len(objects.owners):
        return objects
    step = PredictionStep(
        predictor.predictor, start, end, angles, keywords, objects.mixture.means[0]
    )
    return predicted(objects, step, predictor.max_bend, predictor.max_components)


def _advanced(
    predictor: GaussianMixturePredictor,
    prior: Packed,
    end: datetime.datetime | None,
    keywords: Mapping[str, object],
) -> Packed:
    book = TagBook()
    objects = Stack.of(prior.mixture) if prior.tags is None else book.stack(prior)
    after = _predicted_stack(predictor, objects, prior.timestamp, end, prior.angles, keywords)
    tags = None if prior.tags is None else book.tags(after.owners)
    return Packed(after.mixture, end, prior.angles, tags).charged(prior.clock)


def advance(
    predictor: Predictor,
    prior: Packed,
    end: datetime.datetime | None,
    keywords: Mapping[str, object],
) -> Packed:
    """A state at ``end``, by way of a subclass's own ``predict`` if it has one."""
    predictor = for_mixtures(predictor)
    if has_own_predict(predictor):
        found = pack(predictor.predict(MixtureState.from_packed(prior), end, **keywords))
        return found.charged(prior.clock)
    return _advanced(predictor, prior, end, keywords)


def advance_all(
    predictor: Predictor,
    objects: Stack,
    start: datetime.datetime | None,
    end: datetime.datetime | None,
    angles: Angles,
) -> Stack:
    """The same for many objects, which go in one batch unless a subclass has its own way."""
    if not len(objects.owners):
        return objects
    predictor = for_mixtures(predictor)
    if not has_own_predict(predictor):
        return _predicted_stack(predictor, objects, start, end, angles, {})
    present = objects.counts() > 0
    after = Stack.of(
        *(
            advance(predictor, Packed(each, start, angles), end, {}).mixture
            for each in objects.only(present).mixtures()
        )
    )
    return Stack(after.mixture, np.flatnonzero(present)[after.owners], objects.size)


def advance_each(
    predictor: Predictor,
    objects: Stack,
    starts: Sequence[datetime.datetime | None],
    end: datetime.datetime,
    angles: Angles,
) -> Stack:
    """The same when each owner has its own time, in one batch for each time.

    An owner whose time is None or ``end`` is left as it is.
    """
    groups = {start: number for number, start in enumerate(dict.fromkeys(starts))}
    parts = [objects]
    if len(groups) > 1:
        numbers = np.array([groups[start] for start in starts])[objects.owners]
        parts = [objects.take(numbers == number) for number in groups.values()]
    return joined(
        [
            part if start in (None, end) else advance_all(predictor, part, start, end, angles)
            for part, start in zip(parts, groups or [None], strict=True)
        ]
    )


def transition(
    predictor: Predictor,
    objects: Stack,
    start: datetime.datetime,
    end: datetime.datetime,
    angles: Angles,
    keywords: Mapping[str, object],
) -> Transition:
    """The same step with each component's cross covariance, which a smoother needs."""
    wrapper, jacobians = for_mixtures(predictor), None
    step = PredictionStep(
        wrapper.predictor, start, end, angles, keywords, objects.mixture.means[0]
    )

    def by_subclass(mixture: Mixture) -> Mixture:
        parts = [
            advance(wrapper, Packed(mixture.take([row]), start, angles), end, keywords).mixture
            for row in range(len(mixture.weights))
        ]
        return Stack.of(*parts).merged()

    predict = by_subclass if has_own_predict(wrapper) else step.predicted
    if predict is not by_subclass:
        objects = straightened(objects, step, wrapper.max_bend, wrapper.max_components)
        jacobians = step.jacobians(objects.mixture)
    if jacobians is None:
        jacobians = differenced(predict, objects.mixture, circular(angles))
    return transition_of(objects, predict(objects.mixture), jacobians, circular(angles))


def rewound(
    predictor: Predictor,
    objects: Stack,
    start: datetime.datetime,
    end: datetime.datetime,
    angles: Angles,
) -> Stack:
    """The objects at an earlier time, F P Fᵀ, with no noise: they already hold that step's."""
    step = transition(predictor, objects, start, end, angles, {})
    half = whitening(step.before.mixture.covars)[0] @ step.cross
    return step.before._replace(mixture=step.after._replace(covars=half.swapaxes(1, 2) @ half))
