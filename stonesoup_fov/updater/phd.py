"""The GM-PHD update, with a miss that applies only where the sensor looked."""

import uuid
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment
from stonesoup.base import Property
from stonesoup.types.multihypothesis import MultipleHypothesis

from .. import _checks
from ..fov.base import FieldOfView, check_views, detection_probability, field_of
from ..fov.sensors import scan_views
from ..hypothesiser.base import ConditionedMiss
from ..numerics.gaussian import Array, Mixture, concatenate
from ..numerics.mixtures.reduction import reduce
from ..types.intensity import (
    UNDETECTED,
    IntensityHypothesis,
    by_tag,
    is_new_birth,
    last_update,
    tags_or_undetected,
)
from ..types.mixture import MixtureUpdate, as_mixture
from ..types.stacking import Angles
from .base import FoVUpdater
from .measurement import by_model

_NEGLIGIBLE = 1e-14


class _Tagged(NamedTuple):
    mixture: Mixture
    tags: Array


class FoVPHDUpdater(FoVUpdater):
    """Takes the place of :class:`~.PHDUpdater`.

        D⁺ = (1 − p_D 1_S) D + Σ_z p_D ℓ_z D / (κ + ⟨p_D ℓ_z, D⟩)

    Intensity out of view keeps its weight, and undetected births stay, tagged ``"birth"``. All
    that one detection gives rise to has one tag: that of the track that explains it best, or a
    new one.

    It takes the output of :class:`FoVPHDHypothesiser`, or of the stock mixture hypothesiser with
    ``order_by_detection=True``. The stock one cannot pass on a scan's field of view, so ``fov``
    must then be set here.
    """

    clutter_spatial_density: float | None = Property(
        default=None,
        doc="κ: false alarms per unit volume of measurement space. By default the "
        "scan's, or else next to none.",
    )
    prob_survival: float = Property(
        default=1.0, doc="The probability that an object lasts one second."
    )
    keep_undetected: bool = Property(
        default=True,
        doc="False treats births as the stock filter does: those not detected are "
        "dropped, and those detected lose one second's survival.",
    )

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.prob_survival = _checks.probability(self.prob_survival, "prob_survival")
        self.clutter_spatial_density = _checks.clutter(self.clutter_spatial_density)

    def update(self, hypotheses: Any, **kwargs: Any) -> MixtureUpdate:
        """The posterior intensity, with tagged components."""
        if isinstance(hypotheses, IntensityHypothesis):
            state, timestamp = as_mixture(hypotheses.prediction), hypotheses.timestamp
            scan, survival = hypotheses.detections, self.prob_survival**hypotheses.elapsed
            prior = _Tagged(state._arrays.scaled(survival), tags_or_undetected(state))
            angles, pairings = state._angles, [(prior, list(scan))]
        else:
            scan = None
            prior, pairings, angles, timestamp = self._from_stock(hypotheses)
        fovs = scan_views(getattr(scan, "fov", None), self.fov, timestamp)
        clutter = self.clutter_spatial_density
        if clutter is None:
            clutter = getattr(scan, "clutter_spatial_density", None)

        parts = []
        if len(prior.tags):
            check_views(fovs, prior.mixture.means.shape[1])
            parts = self._missed(prior, fovs) + _identified(
                [
                    part
                    for source, detections in pairings
                    if len(source.tags)
                    for part in self._detected(source, detections, fovs, clutter or 1e-26, angles)
                ]
            )
        parts = parts or [_Tagged(prior.mixture.take(slice(0)), prior.tags[:0])]
        return MixtureUpdate._of(
            concatenate([part.mixture for part in parts]),
            timestamp,
            angles,
            np.concatenate([part.tags for part in parts]),
            hypothesis=hypotheses,
        )

    def _from_stock(self, hypotheses: Any) -> tuple[_Tagged, list[Any], Angles, Any]:
        """The prior, and each detection with the components that gated it."""
        if not (
            isinstance(hypotheses, Sequence)
            and hypotheses
            and not any(hypotheses[-1])
            and all(isinstance(each, MultipleHypothesis) for each in hypotheses)
            and all(all(each) for each in hypotheses[:-1])
        ):
            raise TypeError(
                "update takes the output of FoVPHDHypothesiser, or of "
                "GaussianMixtureHypothesiser with order_by_detection=True"
            )
        if any(isinstance(each.measurement, ConditionedMiss) for each in hypotheses[-1]):
            raise TypeError(
                "FoVHypothesiser has already applied the miss; in a PHD tracker use "
                "FoVPHDHypothesiser instead"
            )
        missed = [each.prediction for each in hypotheses[-1]]
        known = {getattr(each, "tag", None) for each in missed}
        timestamp = missed[0].timestamp if missed else None
        births_due = timestamp is None or last_update(missed) != timestamp

        def survivors(predictions: list[Any]) -> _Tagged:
            factors, tags = [], []
            for each in predictions:
                # On a detection, the stock hypothesiser has given each birth a tag of its own.
                tag = getattr(each, "tag", None)
                tags.append(tag if tag and tag in known else UNDETECTED)
                since = getattr(each, "updated_at", None)
                if since is not None:
                    seconds = max((timestamp - since).total_seconds(), 0)
                    factors.append(self.prob_survival**seconds)
                else:
                    new = is_new_birth(each) or tag not in known
                    factors.append(float(births_due) if new else self.prob_survival)
            return _Tagged(
                as_mixture(predictions)._arrays.scaled(np.array(factors)),
                np.array(tags, dtype=object),
            )

        pairings = [
            (survivors([each.prediction for each in group]), [group[0].measurement])
            for group in hypotheses[:-1]
            if len(group)
        ]
        return survivors(missed), pairings, as_mixture(missed[:1])._angles, timestamp

    def _missed(self, prior: _Tagged, fovs: Sequence[FieldOfView]) -> list[_Tagged]:
        """(1 − p_D 1_S) D, with at most ``max_components`` for each track."""
        field = field_of(fovs, detections=True, missed=True)
        mapping = self._detailed(field.mapping) if fovs else None
        undetected, parts = prior.tags == UNDETECTED, []
        # Apart, so that faint undetected intensity is resolved as finely as the tracks are.
        for chosen in (~undetected, undetected & bool(self.keep_undetected)):
            mixture = prior.mixture.take(chosen)
            if not (total := mixture.weights.sum()):
                continue
            product, parents = self.splitter._times(
                mixture.scaled(1 / total), field, self.max_components
            )
            before = by_tag(prior.tags[chosen])
            for tag, members in by_tag(prior.tags[chosen][parents]).items():
                # Reduction only undoes the splitting; what was there before is the reducer's.
                budget = max(self.max_components, len(before[tag]))
                kept = reduce(product.take(members), budget, mapping).scaled(total)
                parts.append(_Tagged(kept, np.full(len(kept.weights), tag, dtype=object)))
        return parts

    def _detected(
        self,
        prior: _Tagged,
        detections: list[Any],
        fovs: Sequence[FieldOfView],
        clutter: float,
        angles: Angles,
    ) -> list[_Tagged]:
        """One term of the sum for each detection, still tagged by where it came from."""
        parts, before = [], prior.mixture.weights
        if not self.keep_undetected:
            before = before * np.where(prior.tags == UNDETECTED, self.prob_survival, 1)
        for model, members, values in by_model(detections, self._default_model):
            measured = self._measured(prior.mixture, angles, model)
            densities = np.exp(measured.log_likelihoods(members, values)[0].T) * before
            for detection, value, row in zip(members, values, densities, strict=True):
                kept = (row > _NEGLIGIBLE * (clutter + row.sum())).nonzero()[0]
                if not len(kept):
                    continue
                updated = measured.updated(detection, value, kept)
                weights = row[kept] * detection_probability(fovs, updated.means)
                if weights.any():
                    updated = updated._replace(weights=weights / (clutter + weights.sum()))
                    parts.append(_Tagged(updated, prior.tags[kept]))
        return parts


def _identified(parts: list[_Tagged]) -> list[_Tagged]:
    """Give each detection's term one tag, and no two terms the same one."""
    tracks = {
        tag: column
        for column, tag in enumerate(
            dict.fromkeys(tag for part in parts for tag in part.tags.tolist() if tag != UNDETECTED)
        )
    }
    support = np.zeros((len(parts), len(tracks) + len(parts)))
    for row, (mixture, tags) in enumerate(parts):
        columns = [tracks.get(tag, len(tracks) + row) for tag in tags.tolist()]
        support[row] = np.bincount(columns, mixture.weights, support.shape[1])
    rows, columns = linear_sum_assignment(support, maximize=True)
    names = list(tracks)
    return [
        parts[row]._replace(
            tags=np.full(
                len(parts[row].tags),
                names[column]
                if column < len(names) and support[row, column]
                else str(uuid.uuid4()),
                dtype=object,
            )
        )
        for row, column in zip(rows, columns, strict=True)
    ]
