"""Bayes' rule for one object, whether it was seen or not."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
from stonesoup.types.hypothesis import SingleHypothesis

from ..fov.base import FieldOfView, check_views, field_of
from ..fov.sensors import scan_views
from ..numerics.counting.laws import missed_existence
from ..numerics.gaussian import Mixture
from ..numerics.integrals.composite import EasedField
from ..numerics.mixtures.kalman import log_sum
from ..numerics.mixtures.reduction import reduce, simplify
from ..types.mixture import MixtureState, MixtureUpdate, as_mixture, normalised
from ..types.scan import PresenceReport
from .base import FoVUpdater
from .measurement import measured_values


class ImpossibleEvidenceWarning(RuntimeWarning):
    """A miss or a presence report had probability 0, so the prediction was kept."""


class FoVSplittingUpdater(FoVUpdater):
    """Updates a Gaussian, a mixture or a track with a miss, a presence report or a detection.

    - A miss gives (1 − p_D 1_S) p, and from several sensors the product of those factors.
    - A :class:`PresenceReport` gives p_D 1_S p.
    - A detection gives each component's Kalman update, weighted by its likelihood. The field of
      view plays no part, so one that noise put just outside the edge still counts.

    >>> from stonesoup.types.detection import MissedDetection
    >>> from stonesoup.types.state import GaussianState
    >>> from stonesoup_fov import BoxFoV
    >>> updater = FoVSplittingUpdater(None, BoxFoV([0], [np.inf], (0,), prob_detection=0.9))
    >>> posterior = updater.update(SingleHypothesis(GaussianState([0], [[1]]), MissedDetection()))
    >>> round(posterior.likelihood, 9), round(float(posterior.mean[0]), 3)
    (0.55, -0.653)
    """

    def update(self, hypothesis: SingleHypothesis, **kwargs: Any) -> MixtureUpdate:
        """The posterior, with weights that sum to 1 and the evidence's ``likelihood``."""
        if not isinstance(hypothesis, SingleHypothesis):
            raise TypeError(f"update takes a SingleHypothesis, not {type(hypothesis).__name__}")
        prior, measurement = as_mixture(hypothesis.prediction), hypothesis.measurement
        timestamp = getattr(measurement, "timestamp", None) or prior.timestamp
        own, existence = getattr(measurement, "fov", None), prior.existence
        present = isinstance(measurement, PresenceReport)
        if hypothesis and not present:
            posterior, likelihood = self._detected(prior, measurement, **kwargs)
        elif not present and own is None and prior.__dict__.get("_conditioner") is self:
            # A hypothesiser has already put this miss into the prediction.
            posterior, likelihood = prior._arrays, prior.likelihood
        else:
            fovs = scan_views(own, self.fov, timestamp)
            posterior, likelihood = self._looked(prior, fovs, missed=not present)
            if existence is not None and not present:
                existence = float(missed_existence(existence, likelihood))
            elif existence is not None and likelihood:
                existence = 1.0
        return MixtureUpdate._of(
            posterior,
            timestamp,
            prior._angles,
            hypothesis=hypothesis,
            likelihood=likelihood,
            existence=existence,
        )

    def _looked(
        self,
        prior: MixtureState,
        fovs: Sequence[FieldOfView],
        missed: bool,
        prob_gate: float = 1.0,
    ) -> tuple[Mixture, float]:
        """The density given a miss or a presence report, and that report's probability."""
        mixture = normalised(prior)
        check_views(fovs, mixture.means.shape[1])
        field = field_of(fovs, detections=True, missed=missed)
        if prob_gate < 1:
            field = EasedField(field, prob_gate)
        likelihood = field.level(mixture)
        if likelihood is None:
            product = self.splitter._condition(mixture, field, self.max_components).mixture
            likelihood = float(product.weights.sum())
            mixture = product.scaled(1 / likelihood) if likelihood else mixture
        if not likelihood:
            warnings.warn(
                f"the {'miss' if missed else 'presence report'} is impossible under the model, so "
                "the prediction is kept with likelihood 0"
                + ("; is prob_detection really 1?" if missed else ""),
                ImpossibleEvidenceWarning,
                stacklevel=3,
            )
        if len(mixture.weights) > self.max_components:
            mapping = self._detailed(field.mapping) if fovs else None
            mixture = reduce(mixture, self.max_components, mapping)
        return mixture, min(likelihood, 1.0)

    def _detected(
        self, prior: MixtureState, detection: Any, **kwargs: Any
    ) -> tuple[Mixture, float]:
        """The density given a detection, and the density of that detection."""
        mixture, value = normalised(prior), measured_values([detection])
        measured = self._measured(mixture, prior._angles, detection.measurement_model, **kwargs)
        with np.errstate(divide="ignore"):
            logs = np.log(mixture.weights) + measured.log_likelihoods([detection], value)[0][:, 0]
        total = log_sum(logs)
        weights = np.exp(logs - total)
        kept = (weights > 1e-18).nonzero()[0]
        posterior = measured.updated(detection, value[0], kept)._replace(
            weights=weights[kept] / weights[kept].sum()
        )
        # Detections draw components together; without this a track would stay large for ever.
        if len(kept) > 8:
            posterior = simplify(posterior, 1e-4)
        return reduce(posterior, self.max_components), float(np.exp(total))
