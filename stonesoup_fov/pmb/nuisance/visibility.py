"""Bursts of misses: whether a track can be detected at all just now.

An object is visible with probability η, and then g becomes η g. At each look that covers it, a
visible object is hidden with probability a, and a hidden one becomes visible with probability b.
This is the visibility state of Brekke, Hem and Tokle's VIMMJIPDA tracker.
"""

from typing import NamedTuple

import numpy as np

from ...numerics.gaussian import Array
from .notes import TrackResults

Rates = tuple[float, float]  #: a and b

NEVER_HIDDEN = 0.0, 1.0
# Before any look, a and b are taken to be these.
_LOSE, _REGAIN = 0.03, 0.2
# That counts as having seen this many bursts.
_BURSTS = 1.0
# The looks at an object over which the counts fade.
_MEMORY = 3000.0
# Early counts were made under poor rates, so the memory is this short at first, and then grows.
_FIRST_MEMORY = 200.0
# A track is counted after so many detections. Younger ones are often false, and would seem hidden.
_MATURE = 4
#: In reporting, an object that is both stopped and hidden counts as this much of one. It never
#: grows vague, so it would otherwise be reported for as long as it might come back.
PARKED = 0.4


class Transitions(NamedTuple):
    """The expected numbers of each change, and of the looks at which it could have come."""

    lost: float = 0.0
    visible: float = 0.0
    regained: float = 0.0
    hidden: float = 0.0

    @classmethod
    def giving(cls, rates: Rates, looks: float) -> "Transitions":
        """Counts of about so many looks, whose estimates are these."""
        visible = max(looks, _BURSTS / rates[0])
        lost = rates[0] * (visible + _BURSTS / _LOSE) - _BURSTS
        hidden = max(lost, _BURSTS) / rates[1]
        return cls(lost, visible, rates[1] * (hidden + _BURSTS / _REGAIN) - _BURSTS, hidden)

    def ended(self, notes: Array) -> "Transitions":
        """Without the bursts that never ended, which cannot be told from objects that vanished."""
        bursts, looks = notes["unended"].sum(0).tolist()
        return self._replace(lost=self.lost - bursts, hidden=self.hidden - looks)

    def rates(self) -> Rates:
        """The estimates of a and b."""
        lose = (max(self.lost, 0) + _BURSTS) / (self.visible + _BURSTS / _LOSE)
        regain = (self.regained + _BURSTS) / (max(self.hidden, 0) + _BURSTS / _REGAIN)
        return min(lose, 1), min(regain, 1)


def predicted(visibility: Array, rates: Rates, shares: Array) -> Array:
    """η at a look that covers this share of each object. NaN stands for always visible."""
    change = rates[1] * (1 - visibility) - rates[0] * visibility
    return np.where(np.isnan(visibility), 1.0, visibility + shares * change)


def presence(visibility: Array, stopped: Array) -> Array:
    """The weight of each track in reporting, given the probability that it is stopped."""
    return 1 - (1 - PARKED) * stopped * np.nan_to_num(1 - visibility)


def after_miss(visibility: Array, detected_mass: Array) -> Array:
    """η (1 − q) / (1 − η q), or η if the miss was impossible."""
    miss = 1 - visibility * detected_mass
    return np.where(miss > 0, visibility * (1 - detected_mass) / miss.clip(1e-300), visibility)


def learned(
    counts: Transitions, notes: Array, rates: Rates, shares: Array, result: TrackResults
) -> Transitions:
    """The counts after a look; the ``notes`` are brought up to date.

    A burst that has not ended counts by its probability, which later looks revise.
    """
    before, (prior, visible, mass, detected, existence) = notes["visibility"], result
    hidden = (existence - detected).clip(0) * (1 - after_miss(visible, mass))
    counted = notes["confirmed"] * (notes["hits"] >= _MATURE)
    was_hidden = prior * np.where(counted, 1 - before, 0.0)
    was_visible = prior * counted - was_hidden

    # What was predicted, and then what the look's result makes of that.
    begun, ending = was_visible * shares * rates[0], was_hidden * shares * rates[1]
    spell = notes["spell"] + shares
    burst = np.column_stack([np.ones(len(spell)), spell])
    unended = (
        notes["unended"] + np.column_stack([begun, was_hidden * shares]) - ending[:, None] * burst
    )
    unended *= result.revision[:, None]
    ended = ending * (existence - hidden) / (prior * visible).clip(1e-300)
    lost, looks = (unended - notes["unended"]).sum(0) + ended @ burst
    seen = was_visible @ shares

    still = was_hidden - ending
    notes["unended"], notes["spell"] = unended, spell * still / (still + begun).clip(1e-300)
    unknown = np.isnan(before) & (detected < existence / 2)
    notes["visibility"] = np.where(
        unknown, np.nan, (1 - hidden / existence.clip(1e-300)).clip(0, 1)
    )
    kept = np.exp(-seen / min(_MEMORY, _FIRST_MEMORY + 2 * counts.visible))
    new = lost, seen, ended.sum(), looks
    return Transitions(*(float(kept * x + y) for x, y in zip(counts, new, strict=True)))
