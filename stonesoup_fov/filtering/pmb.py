"""The Poisson multi-Bernoulli update (Williams, "Marginal multi-Bernoulli filters", 2015).

Tracks are Bernoullis, beside a Poisson intensity D of the objects not yet detected, which becomes
(1 − g) D. A detection that no track takes starts one with existence e / (κ + e), where e = ℓ(z)
for D, and κ + e stands for κ in the tracks' weights. Each track then mixes its outcomes by their
marginal probabilities.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ..numerics.counting.association import marginals
from ..numerics.gaussian import Array, Mixture, concatenate
from ..numerics.integrals.field import Field
from ..numerics.mixtures.reduction import reduce_each
from ..numerics.mixtures.stack import Stack, greatest, joined
from . import existence as bernoulli
from .conditioning import Detail, chances, conditioned, product, sharpened
from .detection import Encounter, Pairs
from .shade import Blockers, Shade

# A term this small beside the clutter density, or an outcome with this share, is left out.
_NEGLIGIBLE, _RARE = 1e-8, 1e-5
# A track's components are merged if that loses less than this, in nats.
_TOLERANCE = 1e-3


class Scene(NamedTuple):
    """All that is believed."""

    tracks: Stack
    existence: Array
    undetected: Mixture

    def stacked(self) -> Stack:
        """The tracks, with the undetected intensity as one more owner."""
        count = self.tracks.size
        owners = np.append(self.tracks.owners, np.full(len(self.undetected.weights), count))
        return Stack(concatenate([self.tracks.mixture, self.undetected]), owners, count + 1)


class Evidence(NamedTuple):
    """One batch of a look's detections."""

    encounter: Encounter  #: with :meth:`Scene.stacked` at the batch's time
    clutter: Array  #: κ, (k,)
    estimated: Array  #: which of those are only estimates
    onward: Callable[[Stack], Stack]  #: from the batch's time to the scan's


class Rules(NamedTuple):
    """The filter's settings."""

    detail: Detail  #: for a track
    undetected: Detail
    min_existence: float  #: a track below this goes back into D
    surprise: float  #: the least e / κ, so that an object can be found where D has none
    anywhere: Mixture | None  #: the density of such an object
    blockers: Blockers | None  #: the tracks, if they hide one another

    def shade(self, tracks: Array) -> Shade | None:
        """What falls on some of the tracks, by their numbers; −1 is no track."""
        return None if self.blockers is None else Shade(self.blockers, tracks)


class Outcome(NamedTuple):
    """The scene after a look. Its tracks are the old ones, then one for each detection."""

    scene: Scene
    taken: Array  #: each track's likeliest detection, or −1 if a miss is likelier
    probabilities: Array  #: the probability of that
    explained: Array  #: for each detection, the chance that an object gave it
    stray: bool  #: whether a detection that nothing in view could have caused took part


def updated(
    scene: Scene, evidence: Sequence[Evidence], seen: Field, missed: Field, rules: Rules
) -> Outcome:
    """One look's update. Tracks that are too faint to keep have existence 0 and no components."""
    count, prior = scene.tracks.size, scene.existence
    found = [
        each.encounter.above(_NEGLIGIBLE * max(each.clutter.min(), bernoulli.NO_CLUTTER))
        for each in evidence
    ]
    starts = np.cumsum([0, *(len(each.clutter) for each in evidence)])
    nothing = np.zeros(0, dtype=np.intp)
    owners = np.concatenate([nothing, *(pairs.owners for pairs in found)])
    columns = np.concatenate(
        [nothing, *(p.columns + k for p, k in zip(found, starts, strict=False))]
    )
    logs = np.concatenate([[], *(pairs.log_likelihoods for pairs in found)])
    clutter = np.concatenate([[], *(each.clutter for each in evidence)]).clip(bernoulli.NO_CLUTTER)
    estimated = np.concatenate([nothing, *(each.estimated for each in evidence)]) > 0

    old, unfound = owners < count, np.zeros(len(clutter))
    unfound[columns[~old]] = np.exp(logs[~old])
    newcomers = np.maximum(unfound, rules.surprise * clutter * (rules.anywhere is not None))
    clutter = np.maximum(clutter, estimated * newcomers / bernoulli.MOST_EVIDENCE)
    detected_mass = chances(scene.tracks, seen, rules.shade(np.arange(count))).clip(0, 1)
    ratios = bernoulli.log_evidence(logs[old], (clutter + newcomers)[columns[old]])
    misses = bernoulli.miss_weight(prior, detected_mass)
    betas = np.zeros(len(owners))
    betas[old] = marginals(
        owners[old],
        columns[old],
        bernoulli.log_detection_weight(prior[owners[old]], ratios) - np.log(misses[owners[old]]),
    )

    free = (1 - np.bincount(columns, betas, len(clutter))).clip(0, 1)
    unseen = (1 - np.bincount(owners, betas, count + 1)[:count]).clip(0, 1)
    after, miss_shares = bernoulli.after_association(
        bernoulli.after_miss(prior, 1 - detected_mass), unseen
    )
    unsure = np.bincount(owners, estimated[columns], count + 1)[:count] > 0
    born = free * newcomers / (clutter + newcomers)
    existence = np.append(
        np.where(unsure, np.minimum(after, bernoulli.ceiling(prior)), after), born
    )

    # Each pair's share of the density of its track, which for D's pairs is the new one.
    groups = np.where(old, owners, count + columns)
    shares = np.where(old, betas, (born * unfound / newcomers.clip(1e-300))[columns])
    shares /= np.append(after, born).clip(1e-300)[groups]
    shares *= (shares > _RARE) & (old | (born > _RARE * rules.min_existence)[columns])
    parts = [_missed(scene.tracks, miss_shares, missed, rules)._replace(size=len(existence))]
    ends = np.cumsum([0, *(len(pairs.owners) for pairs in found)])
    for k, (each, pairs) in enumerate(zip(evidence, found, strict=True)):
        own, sight = slice(ends[k], ends[k + 1]), each.encounter.sight
        parts.append(
            each.onward(
                pairs.densities(groups[own], shares[own], len(existence), sight, rules.detail)
            )
        )
        own = slice(starts[k], starts[k + 1])
        lacking = (1 - unfound[own] / newcomers[own].clip(1e-300)) * (
            born[own] >= rules.min_existence
        )
        if rules.anywhere is not None and (lacking * newcomers[own]).any():
            new = _surprises(each, rules.anywhere, lacking, rules.detail)
            parts.append(Stack(new.mixture, new.owners + count + starts[k], len(existence)))

    tracks = joined(parts).normalised()
    existence *= tracks.counts() > 0
    faint = existence < rules.min_existence
    undetected = _undetected(
        scene.undetected,
        tracks.scaled(existence).mixture.take(faint[tracks.owners]),
        missed,
        rules,
    )
    tracks = reduce_each(
        tracks.take(~faint[tracks.owners]), rules.detail.components, rules.detail.mapping
    )
    sighted = np.append(unseen < 1 - _RARE, born > 0)
    tracks = reduce_each(tracks, rules.detail.components, None, _TOLERANCE * sighted)

    best = greatest(owners, betas, count + 1)[:count]
    taken = np.append(np.full(count, -1), np.arange(len(born)))
    wins = (old & (betas >= np.append(np.maximum(best, unseen), 2)[owners])).nonzero()[0]
    taken[owners[wins]] = columns[wins]
    return Outcome(
        Scene(tracks, existence * ~faint, undetected),
        taken,
        np.append(best, born),
        1 - free + born,
        any(_took_strays(pairs, shares[ends[k] : ends[k + 1]]) for k, pairs in enumerate(found)),
    )


def _took_strays(pairs: Pairs, shares: Array) -> bool:
    return bool((shares[pairs.stray] > 0.01).any())


def _missed(tracks: Stack, shares: Array, missed: Field, rules: Rules) -> Stack:
    """Each track's density after a miss, times its share."""
    chosen = shares > _RARE
    after = conditioned(
        tracks.only(chosen), missed, rules.detail, shade=rules.shade(chosen.nonzero()[0])
    )[0]
    return Stack(after.mixture, chosen.nonzero()[0][after.owners], tracks.size).scaled(shares)


def _surprises(evidence: Evidence, anywhere: Mixture, shares: Array, detail: Detail) -> Stack:
    """For each detection, its share times the density of an object that D did not expect."""
    given = evidence.encounter
    pairs = Encounter(Stack.of(anywhere), given.measurements, given.sight).among(
        shares.nonzero()[0]
    )
    return evidence.onward(
        pairs.densities(pairs.columns, shares[pairs.columns], len(shares), given.sight, detail)
    )


def _undetected(before: Mixture, recycled: Mixture, missed: Field, rules: Rules) -> Mixture:
    """(1 − g) D, with the tracks that have been given up."""
    total, detail = before.weights.sum(), rules.undetected
    shade = rules.shade(np.full(1, -1))
    after = product(Stack.of(before).normalised(), missed, detail, shade).mixture
    whole = concatenate([after.scaled(total), recycled])
    # Merging a component this light into a distant one would only smear that one.
    fine = Stack.of(whole.take(whole.weights > 1e-12 * whole.weights.sum()))
    reduced = reduce_each(fine, detail.components, detail.mapping)
    if shade is None and len(after.weights) > len(before.weights):
        chance = np.array([after.weights.sum()])
        reduced = sharpened(reduced.normalised(), fine.normalised(), chance, missed, detail)
        reduced = reduced.scaled(fine.totals())
    return reduced.mixture
