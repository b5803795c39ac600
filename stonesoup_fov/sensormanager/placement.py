"""Where to put a field of view: the paper's section V."""
import copy
import itertools
import math
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from typing import Any, NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter
from stonesoup.base import Property
from stonesoup.types.base import Type

from .. import _checks
from .._progress import Progress
from ..fov.base import FieldOfView, field_of
from ..limits import MAX_GRID_POINTS
from ..numerics.counting import CountLaw
from ..numerics.field import Field
from ..numerics.gaussian import Array, chunks
from ..numerics.planar import PlanarField
from ..types.densities import Densities
from ..types.rfs import as_rfs
from .objective import check_objective, counts_detections, score
from .poses import Crowd, grid_chances, posed_chances, turns, unseen

# Cells times densities in one task, which bounds its memory.
_TILE = 1 << 21
_MAX_FOVS = 100


class Placement(Type):
    """The best place that was found for each field of view, and the map that was searched."""

    fovs: Sequence[FieldOfView] = Property(doc="Each field of view, in its place.")
    centres: np.ndarray = Property(doc="Their centroids, one to a row.")
    headings: np.ndarray = Property(doc="How far each was turned.")
    value: float = Property(doc="The objective, on their union.")
    axes: Sequence[np.ndarray] = Property(doc="The grid's coordinates in each element.")
    values: np.ndarray = Property(
        doc="The objective for the first field of view alone: values[i, j] is at axes[0][i] and "
            "axes[1][j], and at the best heading there.")

    @property
    def fov(self) -> Any:
        """The placed field of view, or a tuple if there are several."""
        return self.fovs[0] if len(self.fovs) == 1 else tuple(self.fovs)

    @property
    def centre(self) -> Array:
        """Its centroid, or a row for each if there are several."""
        return self.centres[0] if len(self.fovs) == 1 else self.centres

    @property
    def heading(self) -> Any:
        """How far it was turned, or an array if there are several."""
        return float(self.headings[0]) if len(self.fovs) == 1 else self.headings


class _Tile(NamedTuple):
    """All that one task needs, and no more, since it may be sent to another machine."""

    shape: FieldOfView
    detections: bool
    objective: Any
    law: CountLaw
    crowd: Crowd
    known: Array      #: every density's chance of being seen by those already placed
    columns: Array    #: which of them the crowd's are
    axes: list[Array]


def _tile_values(tile: _Tile) -> Array:
    # A copy builds its own geometry, because Shapely's prepared ones are not safe across threads.
    field = field_of([copy.copy(tile.shape)], detections=tile.detections, missed=False)
    order = [tile.shape.mapping.index(element) for element in field.mapping]
    chances = grid_chances(tile.crowd, field, [tile.axes[k] for k in order])
    if tile.known.any():
        chances, own = np.tile(tile.known, (len(chances), 1)), chances
        chances[:, tile.columns] += own
    values = score(tile.objective, tile.law, chances).reshape([len(tile.axes[k]) for k in order])
    return values.transpose(np.argsort(order))


class _Search(NamedTuple):
    """One call's settings. A pose is a centre followed by a heading."""

    law: CountLaw
    densities: Densities
    objective: Any
    detections: bool
    axes: list[Array]
    headings: Array
    starts: int
    executor: Executor | None
    progress: Any

    def field(self, fovs: Sequence[FieldOfView], missed: bool = False) -> Field:
        return field_of(fovs, detections=self.detections, missed=missed)

    def value(self, fovs: Sequence[FieldOfView]) -> float:
        chances = self.densities.expectations(self.field(fovs))
        return float(score(self.objective, self.law, chances[None])[0])

    def grid(self, shape: FieldOfView, densities: Densities, known: Array) -> Array:
        """The objective at each heading and centre."""
        shapes = [_posed(shape, np.append(0 * shape.centroid, turn)) for turn in self.headings]
        crowd = Crowd.of(densities, self.field([shape]).mapping)

        def tile(turn: int, spans: list[Array]) -> _Tile:
            return self._tile(shapes[turn], crowd, known,
                              [axis[span] for axis, span in zip(self.axes, spans, strict=True)])

        places = []
        waiting = [(turn, [np.arange(len(axis)) for axis in self.axes])
                   for turn in range(len(shapes))]
        while waiting:
            turn, spans = waiting.pop()
            sides = [len(span) for span in spans]
            if max(sides) <= 2 or math.prod(sides) * max(len(tile(turn, spans).known), 128) <= _TILE:
                places.append((turn, spans))
                continue
            longest = int(np.argmax(sides))
            waiting += [(turn, [*spans[:longest], half, *spans[longest + 1:]])
                        for half in np.array_split(spans[longest], 2)]

        values = np.empty([len(self.headings), *map(len, self.axes)])
        with Progress(len(places), "placing", self.progress) as bar:
            for (turn, spans), result in zip(places, self._run(itertools.starmap(tile, places)),
                                             strict=True):
                values[turn][np.ix_(*spans)] = result
                bar.step()
        return values

    def _run(self, tiles: Any) -> Any:
        """Results in order, with only so many tasks in flight that memory stays bounded."""
        if self.executor is None:
            yield from map(_tile_values, tiles)
            return
        waiting = [self.executor.submit(_tile_values, t) for t in itertools.islice(tiles, 64)]
        while waiting:
            yield waiting.pop(0).result()
            waiting += [self.executor.submit(_tile_values, t) for t in itertools.islice(tiles, 1)]

    def _tile(self, shape: FieldOfView, crowd: Crowd, known: Array, axes: list[Array]) -> _Tile:
        field, columns = self.field([shape]), np.arange(crowd.size)
        if isinstance(field, PlanarField):
            order = [shape.mapping.index(element) for element in field.mapping]
            crowd, columns = crowd.near(*(np.array([axes[k][[0, -1]] for k in order]).T
                                          + field.bounds))
        objects = np.union1d(columns, known.nonzero()[0])
        return _Tile(shape, self.detections, self.objective, self.law.restricted(objects), crowd,
                     known[objects], np.searchsorted(objects, columns), axes)

    def peaks(self, values: Array) -> Array:
        """The poses of the grid's best few local maxima."""
        flat = np.flatnonzero(values == maximum_filter(values, 3, mode="nearest"))
        best = flat[np.argsort(-values.flat[flat], kind="stable")[:max(self.starts, 1)]]
        turn, *indices = np.unravel_index(best, values.shape)
        return np.column_stack([*(axis[each] for axis, each
                                  in zip(self.axes, indices, strict=True)), self.headings[turn]])

    def alone(self, shape: FieldOfView) -> Callable[[Array], Array]:
        """A function that scores many poses of one field of view in a batch."""
        field = self.field([shape])
        crowd = Crowd.of(self.densities, field.mapping)
        order = [shape.mapping.index(element) for element in field.mapping]

        def values(poses: Array) -> Array:
            rotations, _ = turns(poses[:, -1], 0 * shape.centroid, shape.mapping, field.mapping)
            return np.concatenate([score(self.objective, self.law, posed_chances(
                crowd, field, rotations[part], poses[part][:, order]))
                for part in chunks(len(poses), crowd.size, _TILE)])
        return values

    def beside(self, shape: FieldOfView, others: list[FieldOfView]) -> Callable[[Array], Array]:
        """The same, for one field of view in a union with others."""
        return lambda poses: np.array([self.value([*others, _posed(shape, pose)])
                                       for pose in poses])

    def settle(self, shapes: list[FieldOfView], poses: Array) -> Array:
        """Move each in turn, and then all together, since two that touch cannot move alone."""
        lower, upper = np.array([axis[[0, -1]] for axis in self.axes]).T

        def led_to(first: Array) -> Array:
            moved = poses.copy()
            moved[:, :-1] = np.clip(poses[:, :-1] + first[:-1] - poses[0, :-1], lower, upper)
            return moved

        def total(each: Array) -> float:
            return self.value(list(map(_posed, shapes, each)))

        for _ in range(10):
            before = total(poses)
            for index, shape in enumerate(shapes):
                others = [_posed(shapes[k], poses[k]) for k in range(len(shapes)) if k != index]
                poses[index] = self.climb(self.beside(shape, others), poses[[index]], 1e-3)
            poses = led_to(self.climb(
                lambda trials: np.array([total(led_to(trial)) for trial in trials]), poses[:1], 1e-3))
            if total(poses) <= before + 1e-6 * abs(before):
                break
        return poses

    def climb(self, values_at: Callable[[Array], Array], poses: Array, finest: float) -> Array:
        """The best pose after a compass search from each, down to ``finest`` of a grid step."""
        spans = [*self.axes, self.headings]
        steps = np.array([np.ptp(span) / max(len(span) - 1, 1) for span in spans])
        lower, upper = np.array([(span.min(), span.max()) for span in spans]).T
        if len(self.headings) > 1 and np.isclose(steps[-1] * len(self.headings), 2 * np.pi):
            lower[-1], upper[-1] = -2 * np.pi, 4 * np.pi
        moves = np.concatenate([np.diag(steps)[steps > 0], -np.diag(steps)[steps > 0]])
        poses, values, scales = poses.copy(), values_at(poses), np.full(len(poses), 0.5)
        for _ in range(200 if self.starts and len(moves) else 0):
            # Near the top a peak gains next to nothing, so only the leader is worth finishing.
            active = (scales > np.where(values == values.max(), finest, 0.03)).nonzero()[0]
            if not len(active):
                break
            trials = np.clip(poses[active, None] + scales[active, None, None] * moves, lower, upper)
            found = values_at(trials.reshape(-1, len(spans))).reshape(len(active), -1)
            rows, best = np.arange(len(active)), found.argmax(1)
            better = found[rows, best] > values[active] + 1e-14
            poses[active[better]] = trials[rows, best][better]
            values[active[better]] = found[rows, best][better]
            scales[active[~better]] /= 3
        return poses[values.argmax()]


def _posed(shape: FieldOfView, pose: Array) -> FieldOfView:
    """A shape whose centroid is at the origin, turned and then moved."""
    turned = shape.rotated(pose[-1], about=0 * pose[:-1]) if pose[-1] else shape
    return turned.translated(pose[:-1]) if pose[:-1].any() else turned


def _axes(bounds: Any, grid: Any, size: int, turns: int) -> list[Array]:
    limits = _checks.floats(bounds, "bounds")
    limits = limits[None] if limits.shape == (2,) and size == 1 else limits
    if limits.shape != (size, 2) or (limits[:, 0] > limits[:, 1]).any():
        raise ValueError(f"bounds must be a (lowest, highest) pair for each of the {size} "
                         "elements of the mapping, such as [(x0, x1), (y0, y1)]")
    grid = (101 if size <= 2 else round(2000 ** (1 / size))) if grid is None else grid
    counts = [_checks.count(count, "grid", MAX_GRID_POINTS)
              for count in (grid if np.ndim(grid) else [grid] * size)]
    if len(counts) != size:
        raise ValueError(f"grid must be one number, or one for each of the {size} elements")
    if turns * np.prod(counts, dtype=float) > MAX_GRID_POINTS:
        raise ValueError(f"a grid of {counts} at {turns} headings is past the limit of "
                         f"{MAX_GRID_POINTS:,} points; use a coarser one, as it is refined anyway")
    return [np.linspace(low, high, count) if count > 1 and low < high
            else np.array([(low + high) / 2])
            for (low, high), count in zip(limits, counts, strict=True)]


def _headings(headings: Any) -> Array:
    if headings is None:
        return np.zeros(1)
    if np.ndim(headings) == 0:
        count = _checks.count(headings, "headings", MAX_GRID_POINTS)
        return np.arange(count) * 2 * np.pi / count
    if not len(headings):
        raise ValueError("headings is empty; leave it out to keep the heading as it is")
    return np.unique([_checks.angle(angle, "a heading") for angle in headings])


def place_fov(rfs: Any, fov: Any, bounds: Any, objective: Any = "variance", *,
              detections: bool = False, grid: Any = None, headings: Any = None, count: int = 1,
              refine: int = 5, executor: Executor | None = None,
              progress: Any = None) -> Placement:
    """Search a grid of centres for the best place to look, then refine the best few.

    Parameters
    ----------
    rfs
        A random finite set, or anything that :func:`as_rfs` takes.
    fov
        The shape to place, wherever it is now; or several, to be scored on their union.
    bounds
        A (lowest, highest) pair for each element of the centroid.
    objective
        What to maximise: ``"variance"``, ``"entropy"``, ``"expected_count"``,
        ``"detection_probability"``, or a function of a :class:`CardinalityDistribution`.
    detections
        Count detections rather than objects.
    grid
        Points along each axis; by default 101 in the plane.
    headings
        Turns to try as well: how many over the full circle, or a list of angles.
    count
        How many copies of ``fov`` to place. They are placed one by one, then moved, alone and
        together, until nothing gains, which is a local optimum.
    refine
        How many of the grid's peaks to climb from; 0 keeps to the grid.
    executor
        Any ``concurrent.futures`` executor, such as Dask's ``client.get_executor()``, to work on
        the grid. The result is the same with or without one.
    progress
        True or False to show or hide a bar, or a function of (done, total). By default a bar
        appears if the search takes more than two seconds.

    >>> from stonesoup.types.state import GaussianState
    >>> from stonesoup_fov import BoxFoV, MultiBernoulli
    >>> maybe = MultiBernoulli([0.5], [GaussianState([3, 1], 0.1 * np.eye(2))])
    >>> best = place_fov(maybe, BoxFoV([0, 0], [1, 1], (0, 1)), [(-5, 5), (-5, 5)])
    >>> best.centre.round(2).tolist()
    [3.0, 1.0]
    """
    check_objective(objective)
    rfs, given = as_rfs(rfs), list(fov) if isinstance(fov, list | tuple) else [fov]
    if not given or not all(isinstance(each, FieldOfView) for each in given):
        raise TypeError("fov must be a FieldOfView, or a sequence of them")
    if len({each.mapping for each in given}) > 1:
        raise ValueError("fields of view that are placed together must have the same mapping")
    rfs._densities.check(given[0].mapping)
    shapes = [each.translated(-each.centroid) for each in given]
    shapes *= _checks.count(count, "count", max(_MAX_FOVS // len(shapes), 1))
    angles = _headings(headings)
    search = _Search(rfs._law, rfs._densities, objective, counts_detections(objective, detections),
                     _axes(bounds, grid, len(given[0].mapping), len(angles)), angles,
                     _checks.count(refine, "refine", 1000, 0), executor, progress)
    if set(search.field(shapes[:1]).mapping) != set(given[0].mapping):
        raise ValueError("the field of view must be bounded, and detect, in each of its elements")

    first = search.grid(shapes[0], rfs._densities, np.zeros(len(rfs._states)))
    poses = [search.climb(search.alone(shapes[0]), search.peaks(first), 1e-4)]
    placed = [_posed(shapes[0], poses[0])]
    for shape in shapes[1:]:
        values = search.grid(shape, unseen(rfs._densities, search.field(placed, missed=True)),
                             rfs._densities.expectations(search.field(placed)))
        poses.append(search.climb(search.beside(shape, placed), search.peaks(values), 0.03))
        placed.append(_posed(shape, poses[-1]))
    found = search.settle(shapes, np.array(poses)) if len(shapes) > 1 else np.array(poses)
    placed = list(map(_posed, shapes, found))
    return Placement(placed, found[:, :-1], found[:, -1], search.value(placed), search.axes,
                     first.max(0))
