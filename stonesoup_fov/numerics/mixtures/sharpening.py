"""Taking back the mass that merging has spilt into ground that was just searched.

After evidence of likelihood g, the true density has a known mean of g, and a reduced mixture has a
lower one, because its Gaussians reach over the edges. Each component is moved a step along the
gradient of that mean, in its own whitened space, which shifts it away from the edge and narrows
it. One affine map for each owner then restores its mean and covariance exactly.
"""

import math

import numpy as np

from ..compiled import kernel
from ..gaussian import Array, Mixture, cholesky, merge_groups
from ..integrals.field import Field
from ..small import factorise, invert_lower, multiply, transform
from .stack import Stack

# These were tuned on the searches in benchmarks/views.py and benchmarks/scenes.py: how much of the
# spill is taken back, and how the step is shared by weights and covariances, beside the means.
_SHARE, _BY_WEIGHT, _BY_COVARIANCE = 0.9, 0.2, 0.6
# The longest step, in a component's standard deviations, and the least spill that is worth one.
_LONGEST, _LEAST = 0.6, 1e-4


def sharpened(stack: Stack, field: Field, targets: Array) -> Stack:
    """Normalised densities with the same moments, and means of g that are nearer ``targets``."""
    mixture, owners = stack.mixture, stack.owners
    _, means, covars = mixture.marginal(field.elements)
    roots = cholesky(covars)
    found = field.integrals(means, roots, 1e-8)
    least = _LEAST * (field.high - field.low)
    weights, means, covars, moved = _stepped(
        *mixture, owners, field.elements, roots, *found[:3], targets, least
    )
    if not moved.any():
        return stack
    result = Mixture(weights, means, covars)
    before, after = (merge_groups(each, owners, stack.size) for each in (mixture, result))
    _restore(*result, *mixture, owners, moved, *after[1:], *before[1:])
    return stack._replace(mixture=result)


@kernel
def _stepped(
    weights: Array,
    means: Array,
    covars: Array,
    owners: Array,
    mapping: Array,
    roots: Array,
    mass: Array,
    first: Array,
    second: Array,
    targets: Array,
    least: float,
) -> tuple[Array, Array, Array, Array]:
    """The components after the step, and for each owner 1 if it took one."""
    (count, ndim), size = means.shape, len(mapping)
    now, slopes, lengths = np.zeros(len(targets)), np.zeros(len(targets)), np.zeros(count)
    for i in range(count):
        now[owners[i]] += weights[i] * mass[i]
    for i in range(count):
        slope = _BY_WEIGHT * (mass[i] - now[owners[i]]) ** 2
        for a in range(size):
            slope += first[i, a] ** 2
            for b in range(size):
                slope += _BY_COVARIANCE / 2 * second[i, a, b] ** 2
        slopes[owners[i]] += weights[i] * slope
        lengths[i] = math.sqrt(slope)
    moved, totals = np.zeros(len(targets), np.intp), np.zeros(len(targets))
    new_weights, new_means, new_covars = weights.copy(), means.copy(), covars.copy()
    whiten, gain, change = np.empty((size, size)), np.empty((ndim, size)), np.empty((size, size))
    for i in range(count):
        owner = owners[i]
        spill = targets[owner] - now[owner]
        if spill > least and slopes[owner] > 0:
            moved[owner] = 1
            step = min(_SHARE * spill / slopes[owner], _LONGEST / lengths[i])
            new_weights[i] *= math.exp(step * _BY_WEIGHT * (mass[i] - now[owner]))
            invert_lower(roots[i], whiten)
            for a in range(ndim):
                for b in range(size):
                    gain[a, b] = 0.0
                    for k in range(size):
                        gain[a, b] += covars[i, a, mapping[k]] * whiten[b, k]
                    new_means[i, a] += gain[a, b] * step * first[i, b]
            # (I + S / 2)² − I, which leaves the covariance positive.
            step *= _BY_COVARIANCE
            for a in range(size):
                for b in range(size):
                    change[a, b] = step * second[i, a, b]
                    for k in range(size):
                        change[a, b] += step * step / 4 * second[i, a, k] * second[i, k, b]
            for a in range(ndim):
                for b in range(a + 1):
                    for j in range(size):
                        for k in range(size):
                            new_covars[i, a, b] += gain[a, j] * change[j, k] * gain[b, k]
                    new_covars[i, b, a] = new_covars[i, a, b]
        totals[owner] += new_weights[i]
    for i in range(count):
        if moved[owners[i]]:
            new_weights[i] /= totals[owners[i]]
    return new_weights, new_means, new_covars, moved


@kernel
def _restore(
    weights: Array,
    means: Array,
    covars: Array,
    old_weights: Array,
    old_means: Array,
    old_covars: Array,
    owners: Array,
    moved: Array,
    centres: Array,
    spreads: Array,
    old_centres: Array,
    old_spreads: Array,
) -> None:
    """Map each owner back onto its old moments; one that is nearly singular is put back whole."""
    ndim = means.shape[1]
    maps, sound = np.empty((len(moved), ndim, ndim)), np.zeros(len(moved), np.intp)
    root, whiten, offset = np.empty((ndim, ndim)), np.empty((ndim, ndim)), np.empty(ndim)
    for owner in range(len(moved)):
        if moved[owner] and factorise(spreads[owner], root):
            invert_lower(root, whiten)
            sound[owner] = factorise(old_spreads[owner], root)
            multiply(root, whiten, maps[owner])
            for a in range(ndim):
                if not root[a, a] ** 2 > 1e-6 * old_spreads[owner, a, a]:
                    sound[owner] = 0
    for i in range(len(weights)):
        owner = owners[i]
        if sound[owner]:
            transform(maps[owner], covars[i], root, covars[i])
        else:
            weights[i] = old_weights[i]
        for a in range(ndim):
            offset[a] = means[i, a] - centres[owner, a]
        for a in range(ndim):
            means[i, a] = old_centres[owner, a] if sound[owner] else old_means[i, a]
            for b in range(ndim):
                if sound[owner]:
                    means[i, a] += maps[owner, a, b] * offset[b]
                else:
                    covars[i, a, b] = old_covars[i, a, b]
