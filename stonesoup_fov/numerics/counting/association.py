"""The probability that each object gave each detection, when none takes or gives two.

A pair's odds are its weight over those of the object's miss and of the detection's other causes.
Objects that share detections form a cluster. A small one is summed exactly, over the sets of
detections that are taken; a large one goes to loopy belief propagation (Williams and Lau,
"Approximate evaluation of marginal association probabilities with belief propagation", 2014).
"""

import math

import numpy as np
from scipy.special import entr

from ..compiled import kernel
from ..gaussian import Array
from ..mixtures.stack import greatest

# The most detections in a cluster that is summed exactly, and the odds that keep that finite.
_EXACT, _MOST_ODDS = 8, 1e30


def marginals(owners: Array, columns: Array, log_odds: Array) -> Array:
    """Each pair's probability, given its object, its detection and its log odds."""
    return marginals_and_total(owners, columns, log_odds)[0]


def marginals_and_total(owners: Array, columns: Array, log_odds: Array) -> tuple[Array, float]:
    """The same, and the logarithm of the sum over all joint events of their pairs' odds."""
    if not len(owners):
        return np.zeros(0), 0.0
    limited = np.minimum(log_odds, np.log(_MOST_ODDS))
    odds = np.exp(limited)
    rows, width = owners.max() + 1, columns.max() + 1
    labels = _connected(owners, rows + columns, int(rows + width))
    sizes = np.bincount(labels[rows:], minlength=len(labels))
    # Each detection's place among those of its cluster.
    by_cluster = np.argsort(labels[rows:], kind="stable")
    places = np.empty(width, dtype=np.intp)
    places[by_cluster] = np.arange(width) - (np.cumsum(sizes) - sizes)[labels[rows:][by_cluster]]

    result, clusters = np.empty(len(odds)), labels[owners]
    small = sizes[clusters] <= _EXACT
    order = np.lexsort((owners, clusters))
    exact, rest = order[small[order]], (~small).nonzero()[0]
    result[exact], log_total = _summed(
        clusters[exact], owners[exact], places[columns[exact]], odds[exact], sizes
    )
    if len(rest):
        result[rest] = _loopy_belief_propagation(owners[rest], columns[rest], odds[rest])
        log_total += _bethe(owners[rest], columns[rest], limited[rest], result[rest])
    return result, log_total + float(result @ (log_odds - limited))


def _bethe(owners: Array, columns: Array, log_odds: Array, beliefs: Array) -> float:
    """Bethe's estimate of the log total, which is exact if the pairs form no loop."""
    unpaired = np.append(1 - np.bincount(owners, beliefs), 1 - np.bincount(columns, beliefs))
    entropy = (entr(beliefs) - entr((1 - beliefs).clip(0))).sum() + entr(unpaired.clip(0)).sum()
    return float(beliefs @ log_odds + entropy)


@kernel("i1 i1 i")
def _connected(starts: Array, ends: Array, count: int) -> Array:
    """For each node, the least that it is connected to. SciPy's checks take longer than this."""
    labels = np.arange(count)
    for edge in range(len(starts)):
        one, other = starts[edge], ends[edge]
        while labels[one] != labels[other]:
            if labels[one] < labels[other]:
                one, other = other, one
            labels[one], one = labels[other], labels[one]
    for node in range(count):
        labels[node] = labels[labels[node]]
    return labels


@kernel("i1 i1 i1 f1 i1")
def _summed(
    clusters: Array, owners: Array, places: Array, odds: Array, sizes: Array
) -> tuple[Array, float]:
    """Exact marginals and the log total, for pairs in order of cluster and then of object."""
    result, log_total, first = np.zeros(len(odds)), 0.0, 0
    while first < len(odds):
        last, count, sets = first, 0, 1 << sizes[clusters[first]]
        while last < len(odds) and clusters[last] == clusters[first]:
            count += 1 if last == first or owners[last] != owners[last - 1] else 0
            last += 1
        # before[k, s]: the weight of the first k objects taking just the detections in the set s.
        before, k = np.zeros((count + 1, sets)), 0
        before[0, 0] = 1
        for pair in range(first, last):
            if pair == first or owners[pair] != owners[pair - 1]:
                k += 1
                for taken in range(sets):
                    before[k, taken] = before[k - 1, taken]
            bit = 1 << places[pair]
            for taken in range(sets):
                if taken & bit:
                    before[k, taken] += odds[pair] * before[k - 1, taken ^ bit]
        # after[s]: the weight of all that the later objects may do, once the set s has gone.
        after, earlier, total = np.empty(sets), np.empty(sets), 0.0
        for taken in range(sets):
            after[taken] = earlier[taken] = 1.0
            total += before[count, taken]
        for pair in range(last - 1, first - 1, -1):
            bit = 1 << places[pair]
            for taken in range(sets):
                if not taken & bit:
                    result[pair] += before[k - 1, taken] / total * odds[pair] * after[taken | bit]
                    earlier[taken] += odds[pair] * after[taken | bit]
            if pair == first or owners[pair] != owners[pair - 1]:
                k -= 1
                for taken in range(sets):
                    after[taken] = earlier[taken]
        first, log_total = last, log_total + math.log(total)
    return result, log_total


def _loopy_belief_propagation(owners: Array, columns: Array, odds: Array) -> Array:
    """Williams and Lau's messages, passed between objects and detections until they settle."""
    # Beyond this, taking one term from a sum would leave only rounding.
    odds = odds / np.maximum(greatest(owners, odds, owners.max() + 1) / 1e12, 1)[owners]
    back = np.ones(len(odds))
    for _ in range(200):
        offered = odds * back
        out = odds / (1 + np.bincount(owners, offered)[owners] - offered)
        back, earlier = 1 / (1 + np.bincount(columns, out)[columns] - out), back
        if np.abs(np.log(back / earlier)).max() < 1e-4:
            break
    return odds * back / (1 + np.bincount(owners, odds * back))[owners]
