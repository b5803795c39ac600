"""Multiplying densities by a field: a miss, a presence report, and the view in a detection."""

from typing import NamedTuple, Protocol

import numpy as np

from ..numerics.gaussian import Array, concatenate
from ..numerics.integrals.field import Field
from ..numerics.mixtures.reduction import reduce_each
from ..numerics.mixtures.splitting import Pieces
from ..numerics.mixtures.stack import Stack, joined
from .shade import Shade


class Splitting(Protocol):
    """A way to follow a field's edges."""

    def multiply(self, stack: Stack, field: Field, components: int) -> Pieces:
        """field × each owner's mixture, in enough detail to be reduced to ``components``."""


class Detail(NamedTuple):
    """How finely a density is kept."""

    splitter: Splitting
    components: int  #: the most that one object may have
    mapping: tuple[int, ...] | None = None  #: the elements whose detail matters; None for all


def chances(objects: Stack, field: Field, shade: Shade | None = None) -> Array:
    """⟨g, p⟩ for each object, (size,), of what is not in the ``shade``."""
    if shade and len(objects.owners) and (parts := shade.parts(objects)):
        objects = _owned(parts[0], objects)
    level = field.level(objects.mixture) if len(objects.owners) else 0.0
    values = field.expectations(objects.mixture) if level is None else level
    return objects.sums(objects.mixture.weights * values)


def _owned(pieces: Pieces, objects: Stack) -> Stack:
    return Stack(pieces.mixture, objects.owners[pieces.parents], objects.size)


def _shaded(objects: Stack, miss: Field, detail: Detail, shade: Shade) -> Pieces | None:
    """A miss, which leaves what is hidden as it was; None if nothing in view is hidden."""
    in_view = miss.expectations(objects.mixture) < 1 - 1e-9
    rows, others = in_view.nonzero()[0], (~in_view).nonzero()[0]
    if not (len(rows) and (parts := shade.parts(objects.take(rows)))):
        return None
    visible, hidden = parts
    after = product(_owned(visible, objects.take(rows)), miss, detail)
    return Pieces(
        concatenate([after.mixture, hidden.mixture, objects.mixture.take(others)]),
        np.concatenate([rows[visible.parents[after.parents]], rows[hidden.parents], others]),
    )


def product(objects: Stack, field: Field, detail: Detail, shade: Shade | None = None) -> Pieces:
    """g × the mixtures, neither normalised nor reduced; nothing is split where g is level."""
    if shade and len(objects.owners) and (found := _shaded(objects, field, detail, shade)):
        return found
    level = field.level(objects.mixture) if len(objects.owners) else 0.0
    if level is None:
        return detail.splitter.multiply(objects, field, detail.components)
    kept = np.arange(len(objects.owners) if level else 0)
    return Pieces(objects.mixture.take(kept).scaled(level), kept)


def conditioned(
    objects: Stack,
    field: Field,
    detail: Detail,
    budgets: Array | None = None,
    shade: Shade | None = None,
) -> tuple[Stack, Array]:
    """Each normalised density given evidence of likelihood g, and that evidence's probability.

    An object for which the evidence is impossible keeps its density, with probability 0.
    ``budgets``, if given, replaces the one limit on components.
    """
    level = field.level(objects.mixture) if len(objects.owners) else 0.0
    shaded = _shaded(objects, field, detail, shade) if shade and len(objects.owners) else None
    if shaded or level is None:
        after = _owned(
            shaded or detail.splitter.multiply(objects, field, detail.components), objects
        )
        probabilities = np.minimum(after.totals(), 1)
        after = after.normalised()
        if not probabilities.all():
            after = joined([after, objects.take(probabilities[objects.owners] == 0)])
    else:
        after, probabilities = objects, np.full(objects.size, level)
    if budgets is not None or len(after.owners) > detail.components:
        after = reduce_each(
            after, detail.components if budgets is None else budgets, detail.mapping
        )
    return after, probabilities
