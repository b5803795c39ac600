"""Hypotheses weighted by probability, for PDA and JPDA."""

import datetime
from typing import Any

import numpy as np
from scipy.special import chdtri, gammaln
from stonesoup.base import Property
from stonesoup.types.hypothesis import SingleProbabilityHypothesis
from stonesoup.types.multihypothesis import MultipleHypothesis
from stonesoup.types.numeric import Probability

from .. import _checks
from ..numerics.gaussian import Array
from ..updater.measurement import Measured
from .base import TrackHypothesiser, TrackScan

# Loopy belief propagation divides by the miss weight, and loses its digits below this.
_LEAST_MISS = 1e-9


class FoVPDAHypothesiser(TrackHypothesiser):
    """Takes the place of :class:`~.PDAHypothesiser`.

    With existence r, the miss has weight 1 − r P_G ⟨p_D 1_S, p⟩, and a detection r p_D ℓ / κ,
    where ℓ is the mixture's likelihood. The miss is first, as JPDA needs. With no clutter density
    κ, it is estimated from the number of detections in the gate.
    """

    initial_existence: float = Property(
        default=1.0, doc="For a track that has no existence, as in the stock mixture trackers."
    )
    prob_gate: float = Property(default=0.95, doc="P_G, the chance that the gate holds the truth.")
    include_all: bool = Property(default=False, doc="Whether to keep detections past the gate.")
    normalise: bool = Property(default=True, doc="Whether to make the weights sum to 1.")

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.prob_gate = _checks.positive(
            _checks.probability(self.prob_gate, "prob_gate"), "prob_gate"
        )

    def _threshold(self, measured: Measured) -> float:
        return chdtri(measured.innovations.means.shape[1], 1 - self.prob_gate)

    def _gate(
        self, measured: Measured, detections: list[Any], squares: Array
    ) -> tuple[Array, Array]:
        return (squares <= self._threshold(measured)) | bool(self.include_all), squares

    def _log_gate_volume(self, measured: Measured) -> float:
        if self.include_all or self.prob_gate == 1:
            raise ValueError("with no gate, clutter_spatial_density must be given")
        covar = measured.prediction(None).covar
        return (
            len(covar) / 2 * np.log(np.pi * self._threshold(measured))
            - gammaln(len(covar) / 2 + 1)
            + np.linalg.slogdet(covar)[1] / 2
        )

    def hypothesise(
        self, track: Any, detections: Any, timestamp: datetime.datetime, **kwargs: Any
    ) -> MultipleHypothesis:
        """The miss, then the gated detections."""
        scan = TrackScan(self, track, detections, timestamp, **kwargs)
        miss = max(1 - scan.existence * self.prob_gate * scan.detected_mass, _LEAST_MISS)
        # Unless the scan is empty, "a miss" includes a detection that fell outside the gate. Left
        # out of the density, that would throw a well seen track to the edge of the view.
        hypotheses = [
            SingleProbabilityHypothesis(
                *scan.miss(self.prob_gate if len(detections) else 1.0), Probability(miss)
            )
        ]
        candidates = list(scan.candidates(self._gate))
        for found, prediction in candidates:
            # JPDA takes the first prediction for the miss's, even after a gater has sorted them.
            prediction._missed = hypotheses[0].prediction
            log_clutter = (
                np.log(len(candidates)) - self._log_gate_volume(found.measured)
                if scan.clutter is None
                else np.log(max(scan.clutter, 1e-30))
            )
            weight = Probability(found.log_density - log_clutter, log_value=True) * scan.existence
            hypotheses.append(
                SingleProbabilityHypothesis(
                    prediction,
                    found.detection,
                    weight,
                    found.measured.prediction(prediction.timestamp, found.component),
                )
            )
        return MultipleHypothesis(hypotheses, normalise=self.normalise)
