"""How much of each object the others hide from a point.

Every object is a disc. Component i is behind blocker j with probability

    r_j × P(|θ_i − θ_j| < α_j) × P(ρ_i > ρ_j + radius),

where α_j is half the angle that j fills, and the bearings θ and ranges ρ are Gaussian, with both
objects' variances. A miss then multiplies only the visible part by 1 − g. The likeliest blocker
also cuts the component across its shadow, with exact moments, so that a track that stays unseen
gathers there.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from ..numerics.gaussian import Array, Mixture, concatenate, merge_groups, outer
from ..numerics.mixtures.splitting import Pieces
from ..numerics.mixtures.stack import Stack, ranks

# Each bin of bearing lists only its nearest few blockers, which keeps the cost linear.
_BINS, _DEPTH = 2048, 6
# A component looks in the bins this many standard deviations from its mean.
_PROBES = np.array([-2.0, -1.0, 0.0, 1.0, 2.0])
_FAINT = 1e-3


class _Polar(NamedTuple):
    bearings: Array
    ranges: Array
    slopes: Array  #: of the bearing, by the plane's two elements
    across: Array  #: the bearing's variance
    along: Array  #: the range's

    @classmethod
    def of(cls, plane: Mixture, origin: Array) -> "_Polar":
        offsets = plane.means - origin
        ranges = np.maximum(np.hypot(*offsets.T), 1e-100)
        units = offsets / ranges[:, None]
        slopes = units[:, ::-1] * [-1, 1] / ranges[:, None]
        across, along = (np.einsum("na,nab,nb->n", v, plane.covars, v) for v in (slopes, units))
        return cls(np.arctan2(offsets[:, 1], offsets[:, 0]), ranges, slopes, across, along)


class Blockers:
    """Objects with their existence, as discs of ``radius`` that are seen from ``origin``."""

    def __init__(
        self,
        objects: Stack,
        existence: Array,
        origin: Array,
        radius: float,
        mapping: tuple[int, ...],
    ) -> None:
        self.origin, self.radius, self.mapping = origin, radius, mapping
        plane = merge_groups(objects.mixture.marginal(mapping), objects.owners, objects.size)
        self.polar = polar = _Polar.of(plane, origin)
        self.existence = existence * (polar.ranges > radius) * (objects.totals() > 0)
        self.half = np.arcsin(np.minimum(radius / polar.ranges, 1))
        sigmas = np.sqrt(np.abs(polar.across))
        peaks = self.existence * (2 * ndtr(self.half / (sigmas + 1e-100)) - 1)
        # A blocker that hides little anywhere must not crowd out one that hides much.
        live = (peaks > 0.02).nonzero()[0]
        reach = np.minimum(self.half + 2.5 * sigmas, np.pi)[live]
        first, last = (_bin(polar.bearings[live] + side * reach) for side in (-1, 1))
        counts = np.minimum(last - first + 1, _BINS)
        who = live.repeat(counts)
        bins = (np.arange(len(who)) + (first - np.cumsum(counts) + counts).repeat(counts)) % _BINS
        depth = ranks(bins, -(polar.ranges / peaks.clip(0.02))[who])
        self.table = np.full((_BINS, _DEPTH), -1)
        self.table[bins[depth < _DEPTH], depth[depth < _DEPTH]] = who[depth < _DEPTH]


def _bin(bearings: Array) -> Array:
    return np.floor(bearings * (_BINS / 2 / np.pi)).astype(np.intp)


class Shade(NamedTuple):
    """Blockers, and for each owner of the stack that they shade, which of them it is, or −1."""

    blockers: Blockers
    selves: Array

    def parts(self, objects: Stack) -> tuple[Pieces, Pieces] | None:
        """The visible and the hidden parts, which sum to the whole; None if nothing is hidden."""
        blockers, whole = self.blockers, objects.mixture
        own, theirs = _Polar.of(whole.marginal(blockers.mapping), blockers.origin), blockers.polar
        spread = np.minimum(np.sqrt(np.abs(own.across)), 1)[:, None] * _PROBES
        near = np.sort(
            blockers.table[_bin(own.bearings[:, None] + spread) % _BINS].reshape(len(spread), -1)
        )
        fresh = np.diff(near, prepend=-1) > 0
        i, columns = (fresh & (near != self.selves[objects.owners][:, None])).nonzero()
        j = near[i, columns]

        sigmas = np.sqrt(np.abs(own.across[i] + theirs.across[j])) + 1e-100
        offsets = (theirs.bearings[j] - own.bearings[i] + np.pi) % (2 * np.pi) - np.pi
        edges = (offsets[:, None] + blockers.half[j, None] * [-1, 1]) / sigmas[:, None]
        depths = own.ranges[i] - theirs.ranges[j] - blockers.radius
        behind = blockers.existence[j] * ndtr(
            depths / (np.sqrt(np.abs(own.along[i] + theirs.along[j])) + 1e-100)
        )
        hidden = behind * (ndtr(edges[:, 1]) - ndtr(edges[:, 0]))
        main = (ranks(i, hidden) == 0) & (hidden > _FAINT)
        if not main.any():
            return None
        clear = np.ones(len(whole.weights))
        np.multiply.at(clear, i[~main], 1 - hidden[~main])

        cut = i[main]
        gains = (whole.covars[cut][:, :, blockers.mapping] @ own.slopes[cut, :, None])[:, :, 0]
        slices = _sliced(whole.take(cut), gains / sigmas[main, None], edges[main])
        rest = np.setdiff1d(np.arange(len(clear)), cut)
        pieces, parents = (
            concatenate([whole.take(rest), *slices]),
            np.concatenate([rest, *[cut] * 3]),
        )
        seen = np.concatenate(
            [np.ones(len(rest)), clear[cut], clear[cut] * (1 - behind[main]), clear[cut]]
        )
        return _some(pieces.scaled(seen), parents), _some(pieces.scaled(1 - seen), parents)


def _sliced(whole: Mixture, gains: Array, edges: Array) -> list[Mixture]:
    """Each Gaussian where a standard one, with covariance ``gains`` to it, is below, between and
    above two ``edges``.
    """
    low, high = edges.clip(-30, 30).T
    slices = []
    for a, b in ((np.full(len(low), -40.0), low), (low, high), (high, np.full(len(low), 40.0))):
        mass = np.where(a > 0, ndtr(-a) - ndtr(-b), ndtr(b) - ndtr(a))
        at_a, at_b = (np.exp(-x * x / 2) / np.sqrt(2 * np.pi) / mass.clip(1e-300) for x in (a, b))
        shift = at_a - at_b
        loss = (shift**2 - a * at_a + b * at_b).clip(0, 1 - 1e-9)
        slices.append(
            Mixture(
                whole.weights * mass * (mass > 1e-12),
                whole.means + gains * shift[:, None],
                whole.covars - outer(gains) * loss[:, None, None],
            )
        )
    return slices


def _some(mixture: Mixture, parents: Array) -> Pieces:
    return Pieces(mixture.take(mixture.weights > 0), parents[mixture.weights > 0])
