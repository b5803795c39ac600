"""Gaussian mixtures that are held as arrays, yet are Stone Soup ``GaussianMixture`` objects."""

import copy
import datetime
from collections.abc import Callable, Collection, Iterable, Iterator, MutableSequence, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias, TypeVar

import numpy as np
from stonesoup.base import Property
from stonesoup.types.array import CovarianceMatrix, StateVector, StateVectors
from stonesoup.types.mixture import GaussianMixture
from stonesoup.types.prediction import Prediction
from stonesoup.types.state import (
    CreatableFromState,
    GaussianState,
    InformationState,
    SqrtGaussianState,
    State,
    StateMutableSequence,
    TaggedWeightedGaussianState,
    WeightedGaussianState,
)
from stonesoup.types.update import GaussianMixtureUpdate, Update

from .. import _checks
from .._setting import Setting
from ..numerics.gaussian import Array, Mixture, moments
from .stacking import Angles, latest, stack, typed_vector, unwrapped

if TYPE_CHECKING:
    from .outcome import Pairing

_Self = TypeVar("_Self", bound="MixtureState")

#: The tag of intensity that belongs to no track: births, and objects not yet detected.
UNDETECTED: str = TaggedWeightedGaussianState.BIRTH

#: A Gaussian state, a mixture, its weighted components, or a track of any of those.
Gaussians: TypeAlias = (
    State | GaussianMixture | StateMutableSequence | Collection[WeightedGaussianState]
)


class Packed(NamedTuple):
    """A state as checked arrays, which is how it is passed around inside the package."""

    mixture: Mixture
    timestamp: datetime.datetime | None
    angles: Angles
    tags: Array | None = None
    #: After a late scan, the later time up to which survival has already been charged.
    survived_until: datetime.datetime | None = None

    def normalised(self) -> "Packed":
        """As one object's density: weights that sum to 1, and no tags."""
        total = self.mixture.weights.sum()
        if not total > 0:
            raise ValueError("the mixture has no weight: it is empty, or every weight is 0")
        mixture = self.mixture if total == 1 else self.mixture.scaled(1 / total)
        return Packed(mixture, self.timestamp, self.angles, None, self.survived_until)

    def take(self, index: Array) -> "Packed":
        """The components that ``index`` selects."""
        tags = None if self.tags is None else self.tags[index]
        return self._replace(mixture=self.mixture.take(index), tags=tags)

    def holding(self, mixture: Mixture, tags: Array | None = None) -> "Packed":
        """Other components, at the same time."""
        return Packed(mixture, self.timestamp, self.angles, tags, self.survived_until)

    @property
    def clock(self) -> datetime.datetime | None:
        """The time up to which survival has been charged."""
        return self.survived_until or self.timestamp

    def age(self, timestamp: datetime.datetime | None) -> float:
        """The seconds up to ``timestamp`` for which survival has yet to be charged."""
        if self.clock is None or timestamp is None:
            return 0.0
        return max((timestamp - self.clock).total_seconds(), 0.0)

    def charged(self, *times: datetime.datetime | None) -> "Packed":
        """The same, with survival charged up to the latest of these times."""
        last = max((time for time in times if time is not None), default=None)
        late = last is not None and self.timestamp is not None and last > self.timestamp
        return Packed(*self[:4], last if late else None)


class IntensityComponent(TaggedWeightedGaussianState):
    """A tagged component that remembers when it was made.

    The stock mixture hypothesiser keeps a component's properties but not its old timestamp, and
    survival needs the time that has passed.
    """

    updated_at: datetime.datetime = Property(default=None, doc="When it was last updated.")


class IntensityComponentPrediction(Prediction, IntensityComponent):
    """What stock predictors make of an :class:`IntensityComponent`."""


class MixtureState(GaussianMixture):
    """A Gaussian mixture with cached moments, which builds its components only when asked.

    It is made and edited like any :class:`~.GaussianMixture`. Its arrays are read-only.
    """

    components: MutableSequence[WeightedGaussianState] = Property(
        default_factory=list, doc="The weighted components."
    )
    existence: float | None = Property(
        default=None, doc="The probability that the object exists, if that is being kept."
    )
    likelihood: float | None = Property(
        default=None,
        doc="The probability (for a detection, the density) of the evidence that "
        "led here, given that the object exists.",
    )

    from_state = staticmethod(State.from_state)
    _property_components: Any
    _moments: Any

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        if self.existence is not None:
            self.existence = _checks.probability(self.existence, "existence")

    @classmethod
    def from_packed(cls: type[_Self], packed: Packed, **properties: Any) -> _Self:
        """Wrap arrays that are known to be sound, and that nothing else will write to."""
        state = object.__new__(cls)
        state.__dict__.update(
            {f"_property_{name}": properties.get(name) for name in cls._properties},
            _property_survived_until=packed.survived_until,
        )
        arrays, timestamp, angles, tags, _ = packed
        state._hold(unwrapped(arrays, angles) if angles else arrays, timestamp, angles, tags)
        return state

    @classmethod
    def deferred(
        cls: type[_Self], make: Callable[[], _Self], timestamp: datetime.datetime
    ) -> _Self:
        """A state that calls ``make`` the first time that anything but its time is read."""
        state = object.__new__(cls)
        state.__dict__.update(_make=make, _timestamp=timestamp, _property_components=None)
        return state

    def __getattr__(self, name: str) -> Any:
        if not name.startswith("__") and self._settle():
            return getattr(self, name)
        raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")

    def _settle(self) -> bool:
        """Do any deferred work, and say whether there was some."""
        if "_make" not in self.__dict__:
            return False
        self.__dict__.update({**self.__dict__["_make"]().__dict__, **self.__dict__})
        del self.__dict__["_make"]
        return True

    def _hold(
        self,
        arrays: Mixture,
        timestamp: datetime.datetime | None,
        angles: Angles,
        tags: Array | None,
    ) -> None:
        for array in arrays:
            array.flags.writeable = False
        self.__dict__.update(
            _stacked=arrays,
            _timestamp=timestamp,
            _angles=angles,
            _tags=tags,
            _moments=None,
            _seen=None,
        )

    @components.getter  # type: ignore[no-redef,attr-defined]
    def components(self) -> MutableSequence[WeightedGaussianState]:
        if self._property_components is None:
            self._property_components = build_components(self.packed)
            self._seen = self._parts()
        return self._property_components

    def _parts(self) -> list[Any]:
        return [
            part
            for each in self._property_components
            for part in (
                each.weight,
                each.state_vector,
                each.covar,
                each.timestamp,
                getattr(each, "tag", None),
            )
        ]

    @property
    def listed(self) -> bool:
        """Whether component objects exist, which the caller may have changed or added to."""
        return self._property_components is not None

    @property
    def _arrays(self) -> Mixture:
        """The arrays, stacked afresh if the caller has changed the components."""
        components = self._property_components
        if components is not None:
            parts, seen = self._parts(), self.__dict__.get("_seen")
            # Only components built here are read-only, so only they can be checked by identity.
            if (
                seen is None
                or len(parts) != len(seen)
                or any(new is not old for new, old in zip(parts, seen, strict=True))
            ):
                arrays, angles = stack(components, [each.weight for each in components])
                self._hold(arrays, self.timestamp, angles, tags_of(components))
        return self._stacked

    @property
    def packed(self) -> Packed:
        """The state's arrays as they are now."""
        arrays, components = self._arrays, self._property_components
        packed = Packed(
            arrays,
            self._timestamp,
            self._angles,
            self._tags,
            self.__dict__.get("_property_survived_until"),
        )
        return packed.charged(packed.clock, last_update(components)) if components else packed

    def __getstate__(self) -> dict[str, Any]:
        self._settle()
        self._arrays  # noqa: B018 (takes in any change to the components)
        state = {**self.__dict__, "_moments": None, "_seen": None}
        state.pop("pairing", None)
        if self._seen is not None:
            state["_property_components"] = None
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        self._hold(
            Mixture(*state["_stacked"]), state["_timestamp"], state["_angles"], state["_tags"]
        )

    def __copy__(self: _Self) -> _Self:
        self._settle()
        return super().__copy__()

    def __len__(self) -> int:
        components = self._property_components
        return len(self._stacked.weights if components is None else components)

    def __iter__(self) -> Iterator[WeightedGaussianState]:
        return iter(self.components)

    @property
    def timestamp(self) -> datetime.datetime | None:
        """The time of the components."""
        components = self._property_components
        return components[0].timestamp if components else self.__dict__.get("_timestamp")

    @property
    def ndim(self) -> int:
        """The number of state elements."""
        return self._arrays.means.shape[1]

    @property
    def weights(self) -> Array:
        """The weights (n,)."""
        return self._arrays.weights

    @property
    def weight(self) -> float:
        """The sum of the weights."""
        return float(self._arrays.weights.sum())

    @property
    def means(self) -> StateVectors:
        """The components' means (d, n)."""
        means = self._arrays.means
        if self._angles:
            return StateVectors([typed_vector(mean, self._angles) for mean in means])
        return means.T.view(StateVectors)

    @property
    def covars(self) -> Array:
        """The components' covariances (d, d, n)."""
        return self._arrays.covars.transpose(1, 2, 0)

    def _overall(self) -> tuple[StateVector, CovarianceMatrix]:
        arrays = self._arrays
        if self._moments is None:
            if not arrays.weights.any():
                raise ValueError("the mixture has no weight, so it has no mean or covariance")
            mean, covar = map(_checks.frozen, moments(arrays))
            self._moments = typed_vector(mean, self._angles), covar.view(CovarianceMatrix)
        return self._moments

    @property
    def mean(self) -> StateVector:
        """The mean of the whole mixture."""
        return self._overall()[0]

    @property
    def covar(self) -> CovarianceMatrix:
        """The covariance of the whole mixture."""
        return self._overall()[1]


def _survived_until_property() -> Any:
    return Setting(
        default=None,
        doc="After a late scan, the later time up to which survival has already been charged.",
    )


class MixturePrediction(Prediction, MixtureState):
    """A predicted mixture, or one conditioned on a miss, which then has a ``likelihood``.

    It keeps no ``prior``, so a long track has no chain to overflow pickle's stack.
    """

    survived_until: datetime.datetime | None = _survived_until_property()

    #: Set on a prediction that a hypothesiser has paired with a detection. It is not stored.
    pairing: "Pairing | None" = None

    from_state = staticmethod(State.from_state)
    __getstate__ = MixtureState.__getstate__

    def __deepcopy__(self, memo: dict[int, Any]) -> "MixturePrediction":
        twin = memo[id(self)] = object.__new__(type(self))
        twin.__setstate__(copy.deepcopy(self.__getstate__(), memo))
        twin.pairing = self.pairing
        return twin


class MixtureUpdate(GaussianMixtureUpdate, MixtureState):
    """An updated mixture, with the ``likelihood`` of its evidence."""

    survived_until: datetime.datetime | None = _survived_until_property()

    from_state = staticmethod(State.from_state)


# The stock class is the first base, for isinstance, so Update.from_state must be told as well.
CreatableFromState.class_mapping[Update][MixtureState] = MixtureUpdate


def tags_of(components: Sequence[State]) -> Array | None:
    """The components' tags as an object array, if any has one; the rest belong to no track."""
    tags = [getattr(component, "tag", None) for component in components]
    given = [not (tag is None or isinstance(tag, list)) for tag in tags]
    if not any(given):
        return None
    named = (tag if has else UNDETECTED for tag, has in zip(tags, given, strict=True))
    return np.fromiter(named, dtype=object, count=len(tags))


def last_update(components: Iterable[State]) -> datetime.datetime | None:
    """When an update last made any of these components."""
    times = (getattr(component, "updated_at", None) for component in components)
    return max((time for time in times if time is not None), default=None)


def build_components(packed: Packed) -> list[WeightedGaussianState]:
    """Component objects that view the arrays."""
    arrays, timestamp, angles, tags, _ = packed
    rows = zip(
        arrays.weights.tolist(), arrays.means, arrays.covars.view(CovarianceMatrix), strict=True
    )
    if tags is None:
        return [
            WeightedGaussianState(typed_vector(mean, angles), covar, timestamp, weight)
            for weight, mean, covar in rows
        ]
    return [
        IntensityComponent(typed_vector(mean, angles), covar, timestamp, weight, tag, packed.clock)
        for (weight, mean, covar), tag in zip(rows, tags, strict=True)
    ]


def pack(state: Gaussians) -> Packed:
    """Any Gaussian state, mixture, list of weighted components or track, as it is now.

    A lone Gaussian has weight 1, unless it carries a weight above 0.
    """
    state = latest(state)
    if isinstance(state, MixtureState):
        return state.packed
    if isinstance(state, GaussianMixture):
        components = list(state.components)
    elif isinstance(state, GaussianState | SqrtGaussianState | InformationState):
        plain = state.gaussian_state if isinstance(state, InformationState) else state
        arrays, angles = stack([plain], [getattr(state, "weight", 0) or 1])
        return Packed(arrays, state.timestamp, angles, tags_of([state]))
    elif isinstance(state, list | tuple | set | frozenset) and all(
        isinstance(each, WeightedGaussianState) for each in state
    ):
        components = list(state)
    else:
        raise TypeError(
            "expected a Gaussian state, a GaussianMixture or a Track of them, "
            f"not {type(state).__name__}"
        )
    arrays, angles = stack(components, [each.weight for each in components])
    timestamp = components[0].timestamp if components else None
    return Packed(arrays, timestamp, angles, tags_of(components)).charged(last_update(components))


def existence_of(state: Gaussians) -> float | None:
    """The ``existence`` of one of our states, or of a track that ends with one."""
    state = latest(state)
    return state.existence if isinstance(state, MixtureState) else None


def pack_intensity(intensity: Gaussians) -> Packed:
    """Intensity that belongs to no track. A lone component's weight counts even if it is 0."""
    lone = isinstance(intensity, WeightedGaussianState)
    return pack([intensity] if lone else intensity)._replace(tags=None)
