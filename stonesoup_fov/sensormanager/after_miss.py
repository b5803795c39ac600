"""What a manager knows of the objects: predicted to a decision's time, and after a miss."""

import datetime
import math
import zlib
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np
from stonesoup.predictor import Predictor
from stonesoup.types.array import StateVectors
from stonesoup.types.state import (
    BernoulliParticleState,
    ParticleState,
    State,
    StateMutableSequence,
    WeightedGaussianState,
)
from stonesoup.types.track import Track

from ..adaptors.modes import Wrapping
from ..arrays.densities import Densities
from ..arrays.packed import Packed, pack
from ..arrays.stacking import latest
from ..filtering.conditioning import SplitSettings, conditioned
from ..filtering.existence import after_miss
from ..numerics.integrals.field import Field
from ..predictor import advance_each, for_mixtures, mode_count
from ..splitter import AdaptiveSplitter
from ..types.belief import Belief
from ..types.mixture import MixturePrediction, MixtureState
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

_Made = TypeVar("_Made")


def predicted(
    densities: Densities, predictor: Predictor | None, time: datetime.datetime
) -> Densities:
    """The densities at ``time``, in one batch for each time that they are at now."""
    due = {each for each in densities.timestamps if each is not None and each != time}
    if predictor is None or not due:
        return densities
    stack = advance_each(predictor, densities.gaussians, densities.timestamps, time, {})
    cloud, owners = densities.particles[:2]
    points, starts = cloud.means.copy(), np.array(densities.timestamps, dtype=object)
    for start in due if len(points) else ():
        if (rows := (starts == start)[owners]).any():
            if isinstance(for_mixtures(predictor).predictor, Wrapping):
                raise TypeError(f"a {type(predictor).__name__} cannot move a ParticleState here")
            points[rows] = np.asarray(
                predictor.transition_model.function(
                    State(StateVectors(points[rows].T), start),
                    noise=True,
                    time_interval=time - start,
                    # Every candidate meets the same noise, and each step of a plan other noise.
                    random_state=np.random.RandomState(zlib.crc32(str(time).encode())),
                )
            ).T
    particles = densities.particles._replace(mixture=cloud._replace(means=points))
    return replace(densities, gaussians=stack, particles=particles)


def reach(*items: State | StateMutableSequence | RandomFiniteSet) -> float:
    """The chance of all the misses that a plan has assumed of these objects.

    A tree search hands back only the objects, in the form that it was given them, so there is
    nowhere to keep this but on each state or set that :class:`Miss` makes, as ``chance_unseen``.
    """
    return math.prod(getattr(latest(item), "chance_unseen", 1.0) for item in items)


def _marked(result: _Made, before: Any, chance: float) -> _Made:
    result.chance_unseen = reach(before) * chance  # type: ignore[attr-defined]
    return result


class Miss:
    """Turns a belief into the belief after a look that saw nothing."""

    def __init__(
        self,
        field: Field,
        predictor: Predictor | None,
        time: datetime.datetime,
        max_components: int,
    ) -> None:
        self.field, self.predictor, self.time = field, predictor, time
        self.max_components = max_components

    def of(self, belief: Any) -> Any:
        """A new belief of the same form."""
        if isinstance(belief, RandomFiniteSet):
            return self._of_set(belief)
        if isinstance(belief, State | StateMutableSequence):
            if is_intensity(belief):
                return self._of_intensity(latest(belief))
            state, likelihood = self._of_density(latest(belief))
            before = track_existence(belief)
            existence = float(after_miss(before, likelihood))
            if isinstance(state, ParticleState):
                state = BernoulliParticleState.from_state(
                    state, target_type=BernoulliParticleState, existence_probability=existence
                )
            else:
                state.existence = existence
            _marked(state, belief, 1 - before * (1 - likelihood))
            return state if isinstance(belief, State) else Track([state], id=belief.id)
        if isinstance(belief, Belief):
            undetected = self._of_intensity(belief.undetected) if belief.undetected else None
            return Belief(map(self.of, belief), undetected)
        items = list(belief)
        if items and all(isinstance(each, WeightedGaussianState) for each in items):
            return self._of_intensity(items)
        kind = type(belief) if type(belief) in (set, frozenset, tuple) else list
        return kind(map(self.of, items))

    def _product(self, state: Any) -> tuple[Any, float]:
        """The predicted density times the chance of a miss, normalised, and that chance."""
        prior = predicted(Densities.of([state]), self.predictor, self.time)
        if isinstance(state, ParticleState):
            cloud, weights = prior.particles.mixture, prior.at_particles(self.field)
            likelihood = float(weights.sum())
            weights = weights / likelihood if likelihood else cloud.weights
            with np.errstate(divide="ignore"):
                return ParticleState(
                    StateVectors(cloud.means.T), log_weight=np.log(weights), timestamp=self.time
                ), likelihood
        budget = max(self.max_components, len(prior.gaussians.owners))
        detail = SplitSettings(AdaptiveSplitter(), budget, self.field.mapping)
        after, (likelihood,) = conditioned(prior.gaussians, self.field, detail)
        count = mode_count(self.predictor) or pack(state).mode_count
        return Packed(after.mixture, self.time, {}, None, None, after.modes, count), float(
            likelihood
        )

    def _of_density(self, state: Any) -> tuple[Any, float]:
        result, likelihood = self._product(state)
        if isinstance(result, Packed):
            result = MixturePrediction.from_packed(result, likelihood=likelihood)
        return result, likelihood

    def _of_intensity(self, intensity: Any) -> Any:
        result, likelihood = self._product(intensity)
        total = Densities.of([intensity]).totals[0]
        if isinstance(result, ParticleState):
            with np.errstate(divide="ignore"):
                result.log_weight = result.log_weight + np.log(likelihood * total)
        else:
            left = result.mixture.scaled(likelihood * total)
            result = MixtureState.from_packed(result._replace(mixture=left))
        return _marked(result, intensity, math.exp(-total * (1 - likelihood)))

    def _of_set(self, rfs: RandomFiniteSet) -> RandomFiniteSet:
        if isinstance(rfs, Poisson):
            after = Poisson(self._of_intensity(rfs.intensity))
            return _marked(after, None, reach(after.intensity))
        if isinstance(rfs, PoissonMultiBernoulliMixture):
            parts = self._of_set(rfs.poisson), self._of_set(rfs.mixture)
            return _marked(PoissonMultiBernoulliMixture(*parts), None, reach(*parts))
        results = [self._of_density(state) for state in rfs.members]
        seen = 1 - np.array([likelihood for _, likelihood in results])
        unseen = 1 - rfs.law.marginals()[0] * seen
        states = list(map(_marked, (state for state, _ in results), rfs.members, unseen))
        law = rfs.law.given_void(seen)
        choices = [
            MultiBernoulli(existence, [states[index] for index in objects])
            for _, objects, existence in law.hypotheses
        ]
        if isinstance(rfs, IIDCluster):
            after = IIDCluster(law.cluster, states[0])
        elif isinstance(rfs, MultiBernoulli):
            after = State.from_state(
                rfs, existence=choices[0].existence, densities=choices[0].densities
            )
        else:
            after = MultiBernoulliMixture([each.weight for each in law.hypotheses], choices)
        return _marked(after, rfs, float(rfs.law.void(seen[None])[0]))
