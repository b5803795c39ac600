"""What a manager knows of the objects: predicted to a decision's time, and after a miss."""

import datetime
from typing import Any

import numpy as np
from stonesoup.predictor import Predictor
from stonesoup.types.array import StateVectors
from stonesoup.types.mixture import GaussianMixture
from stonesoup.types.state import (
    BernoulliParticleState,
    ParticleState,
    State,
    StateMutableSequence,
)
from stonesoup.types.track import Track

from ..filtering.conditioning import Detail, conditioned
from ..numerics.counting.laws import CountLaw, missed_existence
from ..numerics.gaussian import Mixture
from ..numerics.integrals.field import Field
from ..numerics.mixtures.stack import joined
from ..predictor import advance_all
from ..splitter import AdaptiveSplitter
from ..types.densities import Densities, particles_of
from ..types.mixture import MixturePrediction, MixtureState, Packed, pack
from ..types.rfs import (
    IIDCluster,
    MultiBernoulli,
    MultiBernoulliMixture,
    Poisson,
    PoissonMultiBernoulliMixture,
    RandomFiniteSet,
    is_intensity,
    track_existence,
)
from ..types.stacking import latest


def predicted(
    densities: Densities, predictor: Predictor | None, time: datetime.datetime
) -> Densities:
    """The densities at ``time``, in one batch for each time that they are at now."""
    due = {each for each in densities.timestamps if each is not None and each != time}
    if predictor is None or not due:
        return densities
    stack, points = densities.stack, densities.points.copy()
    starts = np.array(densities.timestamps, dtype=object)
    parts = [stack.take(np.array([each not in due for each in starts], dtype=bool)[stack.owners])]
    for start in sorted(due):
        parts.append(
            advance_all(predictor, stack.take((starts == start)[stack.owners]), start, time, {})
        )
        if (rows := (starts == start)[densities.point_owners]).any():
            points[rows] = np.asarray(
                predictor.transition_model.function(
                    State(StateVectors(points[rows].T)), noise=False, time_interval=time - start
                )
            ).T
    stack = joined(parts)
    return densities._replace(gaussians=stack.mixture, owners=stack.owners, points=points)


class Miss:
    """Turns a belief into the belief after a look that saw nothing."""

    def __init__(
        self, field: Field, predictor: Any, time: datetime.datetime, max_components: int
    ) -> None:
        self.field, self.predictor, self.time = field, predictor, time
        self.max_components = max_components

    def of(self, belief: Any) -> Any:
        """A new belief of the same form."""
        if isinstance(belief, RandomFiniteSet):
            return self._of_set(belief)
        if isinstance(belief, State | StateMutableSequence):
            if is_intensity(belief):
                return self._of_intensity(belief)
            state, likelihood = self._of_density(latest(belief))
            existence = float(missed_existence(track_existence(belief), likelihood))
            if isinstance(state, ParticleState):
                state = BernoulliParticleState.from_state(
                    state, target_type=BernoulliParticleState, existence_probability=existence
                )
            else:
                state.existence = existence
            return state if isinstance(belief, State) else Track([state], id=belief.id)
        items = list(belief)
        if items and all(
            is_intensity(each) and not isinstance(each, GaussianMixture) for each in items
        ):
            return self._of_intensity(items)
        kind = type(belief) if type(belief) in (set, frozenset, tuple) else list
        return kind(map(self.of, items))

    def _product(self, state: Any) -> tuple[Any, float]:
        """The predicted density times the chance of a miss, normalised, and that chance."""
        prior = predicted(Densities.of([state]), self.predictor, self.time)
        if isinstance(state, ParticleState):
            weights = prior.point_weights * self.field.values(prior.points[:, self.field.mapping])
            likelihood = float(weights.sum())
            weights = weights / likelihood if likelihood else prior.point_weights
            with np.errstate(divide="ignore"):
                return ParticleState(
                    StateVectors(prior.points.T), log_weight=np.log(weights), timestamp=self.time
                ), likelihood
        budget = max(self.max_components, len(prior.owners))
        detail = Detail(AdaptiveSplitter(), budget, self.field.mapping)
        after, (likelihood,) = conditioned(prior.stack, self.field, detail)
        return after.mixture, float(likelihood)

    def _of_density(self, state: Any) -> tuple[Any, float]:
        result, likelihood = self._product(state)
        if isinstance(result, Mixture):
            result = MixturePrediction.from_packed(
                Packed(result, self.time, {}), likelihood=likelihood
            )
        return result, likelihood

    def _of_intensity(self, intensity: Any) -> Any:
        result, likelihood = self._product(intensity)
        if isinstance(result, ParticleState):
            with np.errstate(divide="ignore"):
                result.log_weight = result.log_weight + np.log(
                    likelihood * particles_of(intensity)[0].sum()
                )
            return result
        return MixtureState.from_packed(
            Packed(
                result.scaled(likelihood * pack(intensity).mixture.weights.sum()), self.time, {}
            )
        )

    def _of_set(self, rfs: Any) -> RandomFiniteSet:
        if isinstance(rfs, Poisson):
            return Poisson(self._of_intensity(rfs.intensity))
        if isinstance(rfs, PoissonMultiBernoulliMixture):
            return PoissonMultiBernoulliMixture(
                self._of_set(rfs.poisson), self._of_set(rfs.mixture)
            )
        results = [self._of_density(state) for state in rfs.members]
        law: CountLaw = rfs.law.given_void(1 - np.array([chance for _, chance in results]))
        if isinstance(rfs, IIDCluster):
            return IIDCluster(law.cluster, results[0][0])
        choices = [
            MultiBernoulli(existence, [results[index][0] for index in objects])
            for _, objects, existence in law.hypotheses
        ]
        if isinstance(rfs, MultiBernoulli):
            return State.from_state(
                rfs, existence=choices[0].existence, densities=choices[0].densities
            )
        return MultiBernoulliMixture([each.weight for each in law.hypotheses], choices)
