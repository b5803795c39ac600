"""The likelihood of each detection under each object, and the densities that would follow."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..numerics.gaussian import Array, Mixture
from ..numerics.integrals.field import Field
from ..numerics.mixtures.kalman import Innovations
from ..numerics.mixtures.reduction import reduce_each
from ..numerics.mixtures.stack import Stack, chained, greatest, joined, log_sums
from .conditioning import SplitSettings, conditioned
from .measurements import Detectability, Measurements, Terms
from .nonlinear import Nonlinearity, nonlinear_terms, nonlinearity
from .stray import is_stray

# A term this far below its pair's best, in the logarithm, cannot matter even if only it is in
# view.
_NEGLIGIBLE = 41.5
# Under a bent model terms are dear, so their share of what is in view must be within this.
_DEAR = 10.0
# A detection is examined for being a stray if its likeliest posterior has less than this in view.
_SUSPECT = 1e-3
# A posterior is narrow, so an edge cuts it only simply, and this many components will follow that.
_EDGE_COMPONENTS = 16
# A widened density leaves out components lighter than this, and points past this squared distance.
_SLIGHT, _REACH = 1e-3, 25.0


class Pairs(NamedTuple):
    """Objects paired with detections."""

    owners: Array
    columns: Array
    log_likelihoods: Array  #: log ℓ(z)
    stray: Array  #: whether nothing in view could have caused the detection
    unevenness: Array  #: about how much of each pair's posterior the view would move
    #: Each pair's Kalman posteriors, with weights w N(z; ẑ, S) / ℓ(z): the view is not in them.
    posteriors: Stack
    parents: Array  #: the prior component of each of those

    @classmethod
    def none(cls, like: Stack) -> "Pairs":
        """For a look with no detections."""
        rows, values = like.owners[:0], like.mixture.weights[:0]
        return cls(rows, rows, values, rows > 0, values, like.take(rows)._replace(size=0), rows)

    def followed_by(self, other: "Pairs", detections: int) -> "Pairs":
        """These, which are of so many detections, and then the pairs of further ones."""
        later = other._replace(columns=other.columns + detections)
        arrays = (
            np.append(mine, theirs) for mine, theirs in zip(self[:5], later[:5], strict=True)
        )
        parents = np.append(self.parents, other.parents)
        return Pairs._make([*arrays, chained(self.posteriors, other.posteriors), parents])

    def best_components(self) -> Array:
        """For each pair, the prior component that explains the detection best."""
        if len(self.parents) == 1:
            return self.parents
        members = self.posteriors.owners
        order = np.lexsort((-self.posteriors.mixture.weights, members))
        return self.parents[order[np.searchsorted(members[order], range(len(self.owners)))]]

    def moments(self) -> Mixture:
        """Each pair's posterior as one Gaussian of weight 1, without the view's part in it."""
        return self.posteriors.merged()._replace(weights=np.ones(len(self.owners)))

    def densities(
        self, chosen: Array, seen: Field, detail: SplitSettings, slack: Array | float = 0.0
    ) -> Stack:
        """The normalised posterior density of each ``chosen`` pair.

        Reduction only undoes the splitting at edges. The view is left out of a pair if it would
        move no more than ``slack`` of it.
        """
        plain = self.posteriors.copies(chosen).normalised()
        is_cut = ~self.stray[chosen] & (self.unevenness[chosen] > slack)
        if not is_cut.any():
            return plain
        part = plain.only(is_cut)
        edge = detail._replace(components=min(detail.components, _EDGE_COMPONENTS))
        part = conditioned(part, seen, edge, np.maximum(part.counts(), edge.components))[0]
        uncut = plain.take(~is_cut[plain.owners])
        return joined([uncut, part.moved_to(is_cut.nonzero()[0], plain.size)])


class Likelihoods:
    """Some objects, and one sensor's detections of one time."""

    def __init__(
        self, objects: Stack, measurements: Measurements, detectability: Detectability
    ) -> None:
        self.objects, self.measurements, self.detectability = objects, measurements, detectability
        self.innovations = measurements.innovations(objects.mixture)

    @cached_property
    def nonlinearity(self) -> Nonlinearity | None:
        """The components that the model bends across, if there are any."""
        return nonlinearity(self.innovations, self.measurements)

    @cached_property
    def loose(self) -> Innovations:
        """The innovations, widened where a bend makes them unreliable."""
        found = self.innovations
        if self.nonlinearity is None:
            return found
        covars = found.covars + self.nonlinearity.slack[:, :, None] * np.eye(found.means.shape[1])
        return Innovations(found.prior, found.means, covars, found.cross, found.circular)

    @cached_property
    def log_weights(self) -> Array:
        """log w for each component."""
        return np.log(np.maximum(self.objects.mixture.weights, 1e-300))

    @cached_property
    def mahalanobis_squared(self) -> Array:
        """The squared Mahalanobis distance from each component to each detection, (n, k)."""
        return self.loose.all_squares(self.measurements.values)

    def above(self, floor: float | Array) -> Pairs:
        """The pairs that have a term w N(z; ẑ, S) above its component's ``floor``."""
        limits = 2 * (self.log_weights + self.innovations.log_peaks - np.log(floor))
        if self.nonlinearity is not None:
            # The tangent at the mean says little of how high a bent component's peak is.
            limits = np.where(self.nonlinearity.nonlinear, np.clip(limits + 10, 0, 40), limits)
        measurements = self.measurements
        return self._pairs(*self.loose.near(measurements.values, limits, measurements.extra_noise))

    def widened(self, weights: Array, factors: tuple[float, ...]) -> Array:
        """Σ w N(z; ẑ, c S) at each detection, given the owners' weights, averaged over each c."""
        values, extra = self.measurements.values, self.measurements.extra_noise
        shares = self.objects.mixture.weights * weights[self.objects.owners]
        limits = np.where(shares > _SLIGHT, _REACH * max(factors), -1.0)
        rows, columns = self.loose.near(values, limits, extra)
        paired, places = self._paired(self.loose, rows, columns)
        squares, scales = paired.mahalanobis_squared(places, values[columns]), np.array(factors)
        heights = np.exp(paired.log_peaks[places, None] - squares[:, None] / (2 * scales))
        heights = heights @ scales ** (-values.shape[1] / 2) / len(scales)
        return np.bincount(columns, shares[rows] * heights, len(values))

    def _paired(
        self, found: Innovations, rows: Array, columns: Array
    ) -> tuple[Innovations, Array]:
        """Innovations that have each pair's own noise, and the pairs' rows in them."""
        extra = self.measurements.extra_noise
        if extra is None:
            return found, rows
        return found.take(rows, extra.take(columns, 0)), np.arange(len(rows))

    def among(self, columns: Array) -> Pairs:
        """Every object paired with each of these detections, in order of object."""
        count = len(self.log_weights)
        return self._pairs(np.arange(count).repeat(len(columns)), np.tile(columns, count))

    def _pairs(self, rows: Array, columns: Array) -> Pairs:
        width = len(self.measurements.values)
        keys, members = _numbered(self.objects.owners[rows] * width + columns)
        terms = self._terms(rows, columns, members, len(keys))
        if len(terms.rows) != len(rows) or self.nonlinearity is not None:
            members = np.searchsorted(
                keys, self.objects.owners[terms.rows] * width + terms.columns
            )
        owners, columns = np.divmod(keys, width)
        if not len(keys):
            return Pairs.none(self.objects)

        seen, posteriors = self.detectability.seen, terms.weighted(terms.logs)
        level = seen.level(posteriors)
        chances = seen.expectations(posteriors) if level is None else np.full(len(members), level)
        logs = log_sums(members, terms.logs + np.log(np.maximum(chances, 1e-300)), len(keys))
        stray = np.zeros(len(keys), dtype=bool)
        if chances.min() <= _SUSPECT * seen.high:
            stray = self._strays(terms, chances)[columns]
        if stray.any():
            outside = stray[members]
            chances[outside] = self.detectability.regardless(terms.means[outside])
            logs = log_sums(members, terms.logs + np.log(np.maximum(chances, 1e-300)), len(keys))
        weights = np.exp(np.minimum(terms.logs - logs[members], 200))
        unevenness = np.bincount(members, weights * (seen.high - chances) * (level is None))
        modes = None if self.objects.modes is None else self.objects.modes[terms.rows]
        stack = Stack(terms.weighted(weights), members, len(keys), modes)
        return Pairs(owners, columns, logs, stray, unevenness, stack, terms.rows)

    def _terms(self, rows: Array, columns: Array, members: Array, count: int) -> Terms:
        found, measurements = self.innovations, self.measurements
        paired, places, logs = self._fits(self.loose, rows, columns)
        if len(rows) > count:
            kept = logs > greatest(members, logs, count)[members] - _NEGLIGIBLE
            if self.nonlinearity is not None:
                scores = (
                    logs + np.log(self.detectability.seen.expectations(found.prior) + 1e-4)[rows]
                )
                kept &= scores > greatest(members, scores, count)[members] - _DEAR
            rows, columns, members, logs = rows[kept], columns[kept], members[kept], logs[kept]
            places = places[kept]
        parts = []
        if self.nonlinearity is not None:
            if (nonlinear := self.nonlinearity.pairs(rows, columns, measurements)).any():
                chosen = rows[nonlinear], columns[nonlinear], members[nonlinear]
                parts.append(
                    nonlinear_terms(found.prior, *chosen, measurements, self.detectability.seen)
                )
                rows, columns = rows[~nonlinear], columns[~nonlinear]
            paired, places, logs = self._fits(found, rows, columns)
        _, means, covars = measurements.updated(paired, places, columns)
        return Terms.joined([Terms(rows, columns, logs, means, covars), *parts])

    def _fits(
        self, found: Innovations, rows: Array, columns: Array
    ) -> tuple[Innovations, Array, Array]:
        """What :meth:`_paired` gives, and log w N(z; ẑ, S) for each pair."""
        paired, places = self._paired(found, rows, columns)
        mahalanobis_squared = paired.mahalanobis_squared(
            places, self.measurements.values.take(columns, 0)
        )
        return (
            paired,
            places,
            self.log_weights[rows] + paired.log_peaks[places] - mahalanobis_squared / 2,
        )

    def _strays(self, terms: Terms, chances: Array) -> Array:
        """For each detection, whether nothing in view could have caused it."""
        values = self.measurements.values
        likeliest = terms.logs == greatest(terms.columns, terms.logs, len(values))[terms.columns]
        best = greatest(terms.columns[likeliest], chances[likeliest], len(values))
        result = np.zeros(len(values), dtype=bool)
        suspects = (best >= 0) & (best <= _SUSPECT * self.detectability.seen.high)
        for column in suspects.nonzero()[0]:
            term = np.where(terms.columns == column, terms.logs, -np.inf).argmax()
            jacobians = self.innovations.jacobians(terms.rows[[term]])[0]
            result[column] = is_stray(
                terms.means[term],
                terms.covars[term],
                jacobians,
                int(column),
                self.measurements,
                self.detectability,
            )
        return result


def _numbered(keys: Array) -> tuple[Array, Array]:
    """The distinct keys in order, and which of them each one is."""
    if len(keys) < 2 or (keys[1:] > keys[:-1]).all():
        return keys, np.arange(len(keys))
    distinct, members = np.unique(keys, return_inverse=True)
    return distinct, members


def tidied(objects: Stack, detail: SplitSettings, tolerance: float, above: int = 8) -> Stack:
    """Densities after detections, within their budget.

    Detections draw components together, so near copies are merged; otherwise a track that had
    once met an edge would stay large for ever.
    """
    if len(objects.owners) <= min(above, detail.components):
        return objects
    return reduce_each(objects, detail.components, None, tolerance * (objects.counts() > above))
