"""Polygons' edges as a tree of runs, so that a Gaussian meets only the detail that it can tell.

A run of edges is its chord plus a lens, the signed area between the two. A run that is out of
reach counts only for the winding number, for which its chord will do. When only the shape is
wanted, a run that is small beside the Gaussian is its chord, with the lens as a point at the run's
centre that has the lens's area and first moment; that puts a mass wrong by 2e-3 at most.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely

from ..compiled import helper, kernel
from ..gaussian import Array
from .edges import FULL_REACH, PEAK, along_edge, turn

# A lens is taken as a point if its radius ρ and its thickness δ, in the Gaussian's standard
# deviations, are below these in ρ and in δ ρ³, to which the error is proportional.
_LENS_RADIUS, _LENS_ERROR = 1.2, 0.01


class Outline(NamedTuple):
    """The runs of some cells' rings, each followed by its two halves."""

    points: Array  #: (v, 2), each ring closed, and with its cell on the left
    links: Array  #: each run's first and last point, and the next run that is not a part of it
    runs: Array  #: each run's centre (2), radius, thickness, lens area and lens moment (2)
    ends: Array  #: where each cell's runs end


def rings_of(geometry: shapely.Geometry) -> list[Array]:
    """A polygonal geometry's closed rings (n, 2), with the inside on the left."""
    rings = []
    for polygon in getattr(geometry, "geoms", [geometry]):
        if polygon.geom_type == "Polygon" and not polygon.is_empty:
            for number, ring in enumerate(shapely.get_rings(polygon)):
                points = shapely.get_coordinates(ring)
                rings.append(points if shapely.is_ccw(ring) == (number == 0) else points[::-1])
    return rings


def outline_of(cells: Sequence[Sequence[Array]]) -> Outline:
    """The tree of each cell's rings."""
    rings = [ring for cell in cells for ring in cell]
    points = np.concatenate([np.empty((0, 2)), *rings])
    ends = np.cumsum([sum(2 * len(ring) - 3 for ring in cell) for cell in cells], dtype=np.intp)
    sizes = np.array([len(ring) for ring in rings], dtype=np.intp)
    return Outline(points, *_tree(points, sizes), ends)


@kernel
def _tree(points: Array, sizes: Array) -> tuple[Array, Array]:
    count = 2 * len(points) - 3 * len(sizes)
    links, runs = np.empty((count, 3), np.intp), np.empty((count, 7))
    run = first = 0
    for size in sizes:
        links[run, 0], links[run, 1] = first, first + size - 1
        run, first = run + 2 * size - 3, first + size
    for run in range(count):
        first, last = links[run, 0], links[run, 1]
        links[run, 2] = run + 2 * (last - first) - 1
        if last > first + 1:
            middle = (first + last) // 2
            other = run + 2 * (middle - first)
            links[run + 1, 0], links[run + 1, 1] = first, middle
            links[other, 0], links[other, 1] = middle, last
        x, y = (points[first, 0] + points[last, 0]) / 2, (points[first, 1] + points[last, 1]) / 2
        chord_x, chord_y = points[last, 0] - x, points[last, 1] - y
        half = radius = math.hypot(chord_x, chord_y)
        thickness = area = moment_x = moment_y = 0.0
        for k in range(first, last):
            ax, ay, bx, by = (
                points[k, 0] - x,
                points[k, 1] - y,
                points[k + 1, 0] - x,
                points[k + 1, 1] - y,
            )
            distance = math.sqrt(bx * bx + by * by)
            radius = max(radius, distance)
            thickness = max(
                thickness, abs(bx * chord_y - by * chord_x) / half if half else distance
            )
            triangle = (ax * by - ay * bx) / 2
            area += triangle
            moment_x += triangle * (ax + bx) / 3
            moment_y += triangle * (ay + by) / 3
        runs[run, 0], runs[run, 1], runs[run, 2], runs[run, 3] = x, y, radius, thickness
        runs[run, 4], runs[run, 5], runs[run, 6] = area, moment_x, moment_y
    return links, runs


@helper
def _crossing(ay: float, by: float, cross: float) -> int:
    """How an edge crosses the ray from the origin along +x, given a × b."""
    if ay <= 0 < by and cross > 0:
        return 1
    return -1 if by <= 0 < ay and cross < 0 else 0


@kernel
def integrate(
    points: Array,
    links: Array,
    runs: Array,
    ends: Array,
    levels: Array,
    outside: float,
    means: Array,
    roots: Array,
    reach: float,
) -> tuple[Array, Array, Array, Array]:
    """The fields of :class:`Integrals`, for g = ``levels[k]`` in cell k and else ``outside``."""
    count = len(means)
    mass, first = np.empty(count), np.empty((count, 2))
    second, edges = np.empty((count, 2, 2)), np.empty((count, 2, 2))
    for i in range(count):
        x, y = means[i, 0], means[i, 1]
        scale = 1 / (roots[i, 0, 0] * roots[i, 1, 1] - roots[i, 0, 1] * roots[i, 1, 0])
        # The whitening matrix, and the most that it stretches anything.
        w00, w01 = roots[i, 1, 1] * scale, -roots[i, 0, 1] * scale
        w10, w11 = -roots[i, 1, 0] * scale, roots[i, 0, 0] * scale
        stretch = math.sqrt((w00 + w11) ** 2 + (w01 - w10) ** 2) / 2
        stretch += math.sqrt((w00 - w11) ** 2 + (w01 + w10) ** 2) / 2
        extent = reach * stretch / scale
        level, hidden = outside, 0.0
        fx = fy = sxx = sxy = syy = exx = exy = eyy = 0.0
        begin = 0
        for cell in range(len(ends)):
            jump, run = levels[cell] - outside, begin
            crossings, turns, touching, again = 0, 0.0, False, False
            while run < ends[cell]:
                a, b, here = links[run, 0], links[run, 1], run
                ax, ay, bx, by = (
                    points[a, 0] - x,
                    points[a, 1] - y,
                    points[b, 0] - x,
                    points[b, 1] - y,
                )
                dx, dy = points[b, 0] - points[a, 0], points[b, 1] - points[a, 1]
                cx, cy, radius = runs[run, 0] - x, runs[run, 1] - y, runs[run, 2] * stretch
                zx, zy = w00 * cx + w01 * cy, w10 * cx + w11 * cy
                far = cx * cx + cy * cy > (extent + runs[run, 2]) ** 2
                far = far or zx * zx + zy * zy > (reach + radius) ** 2
                small = reach < FULL_REACH and radius < _LENS_RADIUS
                small = small and runs[run, 3] * stretch * radius**3 < _LENS_ERROR
                if not (far or small or b == a + 1):
                    run += 1
                    continue
                run = links[run, 2]
                # a × b is taken before whitening, which can shear away its digits, and from the
                # nearer end.
                cross = (
                    ax * dy - ay * dx
                    if ax * dx + ay * dy + bx * dx + by * dy > 0
                    else bx * dy - by * dx
                )
                crossings += _crossing(ay, by, cross)
                if (dx or dy) and (again or not far):
                    tx, ty = w00 * dx + w01 * dy, w10 * dx + w11 * dy
                    length = math.sqrt(tx * tx + ty * ty)
                    tx, ty, h = tx / length, ty / length, scale * cross / length
                    ux, uy = w00 * tx + w10 * ty, w01 * tx + w11 * ty
                    start, stop = ux * ax + uy * ay, ux * bx + uy * by
                    distance = h * h + max(start, -stop, 0.0) ** 2
                    touching = touching or distance < 1e-10
                    if again:
                        turns += turn(h, start, stop)
                    elif distance < reach * reach:
                        shadow, f, q = along_edge(h, start, stop, reach)
                        hidden += jump * shadow
                        f, q = jump * f, jump * q
                        # The normal is (ty, −tx).
                        fx, fy = fx - f * ty, fy + f * tx
                        sxx -= (f * h * ty + q * tx) * ty
                        syy -= (f * h * tx - q * ty) * tx
                        sxy += f * h * tx * ty + q * (tx * tx - ty * ty) / 2
                        f = abs(f)
                        exx, exy, eyy = exx + f * ty * ty, exy - f * tx * ty, eyy + f * tx * tx
                if b > a + 1 and not (far or again):
                    height = jump * scale * PEAK * PEAK * math.exp(-0.5 * (zx * zx + zy * zy))
                    mx = height * (w00 * runs[here, 5] + w01 * runs[here, 6])
                    my = height * (w10 * runs[here, 5] + w11 * runs[here, 6])
                    lens = height * runs[here, 4] - mx * zx - my * zy
                    hidden -= lens
                    fx, fy = fx + lens * zx + mx, fy + lens * zy + my
                    sxx += lens * (zx * zx - 1) + 2 * mx * zx
                    syy += lens * (zy * zy - 1) + 2 * my * zy
                    sxy += lens * zx * zy + mx * zy + my * zx
                # On the boundary, crossings and sign(h) need not agree, but the angles do.
                if run == ends[cell] and touching and not again:
                    run, again = begin, True
            if again:
                hidden -= jump * turns
            elif crossings:
                level = levels[cell]
            begin = ends[cell]
        mass[i], first[i, 0], first[i, 1] = level - hidden, fx, fy
        second[i, 0, 0], second[i, 0, 1], second[i, 1, 0], second[i, 1, 1] = sxx, sxy, sxy, syy
        edges[i, 0, 0], edges[i, 0, 1], edges[i, 1, 0], edges[i, 1, 1] = exx, exy, exy, eyy
    return mass, first, second, edges


@kernel
def level_within(
    points: Array,
    links: Array,
    runs: Array,
    ends: Array,
    levels: Array,
    outside: float,
    centres: Array,
    radius: float,
) -> Array:
    """g at each centre (m, 2), or NaN if an edge comes within ``radius``; −1 never gives NaN."""
    result = np.empty(len(centres))
    for i in range(len(centres)):
        x, y, level, run, clear = centres[i, 0], centres[i, 1], outside, 0, True
        for cell in range(len(ends)):
            crossings, touching = 0, False
            while run < ends[cell]:
                a, b = links[run, 0], links[run, 1]
                apart = (runs[run, 0] - x) ** 2 + (runs[run, 1] - y) ** 2
                near = apart <= (runs[run, 2] * (1 + 1e-9) + max(radius, 0.0)) ** 2
                if near and b > a + 1:
                    run += 1
                    continue
                run = links[run, 2]
                ax, ay, bx, by = (
                    points[a, 0] - x,
                    points[a, 1] - y,
                    points[b, 0] - x,
                    points[b, 1] - y,
                )
                dx, dy = points[b, 0] - points[a, 0], points[b, 1] - points[a, 1]
                cross = ax * dy - ay * dx
                crossings += _crossing(ay, by, cross)
                if near and (dx or dy):
                    gap = max(ax * dx + ay * dy, -bx * dx - by * dy, 0.0)
                    distance = (cross * cross + gap * gap) / (dx * dx + dy * dy)
                    touching = touching or distance == 0
                    clear = clear and (radius < 0 or distance > radius * radius)
            if crossings or touching:
                level = levels[cell]
        result[i] = level if clear else math.nan
    return result
