"""Keeping a mixture small without undoing what a miss has taught it."""

from collections.abc import Hashable, Sequence

import numpy as np
from stonesoup.mixturereducer.base import MixtureReducer
from stonesoup.types.state import WeightedGaussianState

from . import _checks
from ._setting import Setting
from .numerics.gaussian import Array, Mixture, concatenate, merge_groups
from .numerics.mixtures.reduction import group, reduce, simplify
from .types.intensity import by_tag
from .types.mixture import UNDETECTED, Gaussians, Packed, build_components, pack


class FoVMixtureReducer(MixtureReducer):
    """Takes the place of :class:`~.GaussianMixtureReducer`.

    It keeps the total weight, the mean and the covariance, leaves its input alone, and merges
    only as much as the limits demand, so a hole that a miss made stays a hole. Components with
    one tag are one object: they keep that tag, and merge only with each other. A tag that is too
    light to be an object joins the undetected intensity, tagged ``"birth"``.
    """

    max_components: int = Setting(
        _checks.components, default=200, doc="The most components in all."
    )
    max_per_tag: int = Setting(
        _checks.components, default=32, doc="The most components for one object."
    )
    prune_threshold: float = Setting(
        _checks.non_negative,
        default=1e-3,
        doc="A tag whose summed weight is below this loses its identity.",
    )
    merge_tolerance: float = Setting(
        _checks.non_negative,
        default=1e-4,
        doc="One object's near copies are merged if that loses less than this much "
        "information, in nats. 0 merges only to meet the limits.",
    )
    mapping: Sequence[int] | None = Setting(
        lambda value, name: _checks.mapping(value),
        default=None,
        doc="The elements whose detail matters most, such as position; by default all of them.",
    )

    def reduce(self, components_list: Gaussians) -> list[WeightedGaussianState]:
        """New components, from a list of them or a mixture."""
        return build_components(self.reduced(pack(components_list)))

    def reduced(self, state: Packed) -> Packed:
        """The same, on arrays."""
        mixture = state.mixture
        if not len(mixture.weights):
            return state
        if self.mapping is not None:
            _checks.within_state(self.mapping, mixture.means.shape[1])
        if state.tags is None:
            kept = mixture.take(mixture.weights > 0)
            return state.holding(reduce(kept, self.max_components, self.mapping))
        return state.holding(*self._by_tag(mixture, state.tags))

    def _by_tag(self, mixture: Mixture, tags: Array) -> tuple[Mixture, Array]:
        # Merging a component this light into a distant one would only smear that one.
        kept = mixture.weights > 1e-15 * mixture.weights.sum()
        mixture, tags = mixture.take(kept), tags[kept]
        if not len(tags):
            return mixture, tags
        groups = by_tag(tags)
        totals = {tag: mixture.weights[members].sum() for tag, members in groups.items()}
        objects = sorted(
            (tag for tag in groups if tag != UNDETECTED and totals[tag] >= self.prune_threshold),
            key=lambda tag: -totals[tag],
        )
        pool = np.ones(len(tags), dtype=bool)
        if len(objects) + (len(objects) < len(groups)) > self.max_components:
            return self._crowded(mixture, tags, set(objects))
        parts = {}
        for tag in objects:
            pool[groups[tag]] = False
            part = reduce(mixture.take(groups[tag]), self.max_per_tag, self.mapping)
            parts[tag] = simplify(part, self.merge_tolerance) if self.merge_tolerance else part
        if pool.any():
            parts[UNDETECTED] = mixture.take(pool)
        reduced = [
            reduce(part, budget, self.mapping)
            for part, budget in zip(parts.values(), self._budgets(parts), strict=True)
        ]
        names = np.fromiter(parts, dtype=object, count=len(parts))
        return concatenate(reduced), names.repeat([len(part.weights) for part in reduced])

    def _budgets(self, parts: dict[Hashable, Mixture]) -> Array:
        """One component for each tag, and the rest to whichever has most weight for each."""
        sizes = np.array([len(part.weights) for part in parts.values()])
        # Undetected intensity covers the whole scene, so it needs more than its weight suggests.
        claims = np.array(
            [
                4.0 if tag == UNDETECTED else np.sqrt(min(part.weights.sum(), 1))
                for tag, part in parts.items()
            ]
        )
        owners = np.arange(len(sizes)).repeat(sizes - 1)
        ranks = np.concatenate([np.arange(1, size) for size in sizes])
        granted = np.argsort(ranks / claims[owners], kind="stable")
        return 1 + np.bincount(
            owners[granted[: self.max_components - len(sizes)]], minlength=len(sizes)
        )

    def _crowded(
        self, mixture: Mixture, tags: Array, objects: set[Hashable]
    ) -> tuple[Mixture, Array]:
        """With more objects than components, a merge takes its heaviest member's tag."""
        labels = group(mixture, self.max_components, self.mapping)
        order = np.lexsort((-mixture.weights, labels))
        heaviest = order[np.searchsorted(labels[order], np.arange(labels.max() + 1))]
        names = np.fromiter(
            (tag if tag in objects else UNDETECTED for tag in tags[heaviest]), dtype=object
        )
        return merge_groups(mixture, labels, len(names)), names
