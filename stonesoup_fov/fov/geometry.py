"""Reading polygons in the forms that people have them in."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import shapely
from stonesoup.platform.shape import Shape
from stonesoup.types.array import StateVectors

from .. import _checks
from ..limits import MAX_VERTICES
from ..numerics.gaussian import Array

#: An outer ring (n, 2), followed by its holes.
Rings = tuple[Array, ...]


def check_vertex_count(count: int) -> None:
    """Refuse more vertices than the limit."""
    if count > MAX_VERTICES:
        raise ValueError(
            f"{count:,} vertices is past the limit of {MAX_VERTICES:,}; simplify the "
            "boundary, or loosen its tolerance"
        )


def points_in_rows(points: Any, name: str, widths: tuple[int, ...]) -> Array:
    """Points as rows, from rows or columns of any of ``widths``; a square array has rows."""
    array = _checks.floats(points, name)
    if array.ndim == 3 and array.shape[2] == 1:
        array = array[:, :, 0]
    if array.ndim != 2 or not set(array.shape) & set(widths):
        raise ValueError(
            f"{name} must have shape (n, {widths[0]}) or ({widths[0]}, n), not {array.shape}"
        )
    check_vertex_count(max(array.shape))
    rows, columns = array.shape
    in_columns = rows in widths and (
        rows < columns or (rows == columns and isinstance(points, StateVectors))
    )
    return array.T if in_columns or columns not in widths else array


def ring(vertices: Any, name: str = "vertices") -> Array:
    """An open ring (n, 2) with no repeats in a row; any third coordinate is dropped."""
    if isinstance(vertices, Shape):
        data = np.asarray(vertices.shape_data)
        vertices = data[list(vertices.shape_mapping)][:, vertices.simplices].T
    elif isinstance(vertices, shapely.LineString):
        vertices = shapely.get_coordinates(vertices)
    points = points_in_rows(vertices, name, (2, 3))[:, :2]
    points = points[(points != np.roll(points, -1, axis=0)).any(1)]
    if len(points) < 3:
        raise ValueError(f"{name} enclose no area: a polygon needs 3 distinct vertices")
    return _checks.frozen(np.ascontiguousarray(points))


def polygon(rings: Rings) -> Any:
    """A valid Shapely polygon. Nothing is ever repaired: a repair would be a guess."""
    for points in rings:
        spread = np.linalg.svd(points - points.mean(0), compute_uv=False)
        if spread[1] <= 4e-16 * np.abs(points).max() * np.sqrt(len(points)):
            raise ValueError("vertices enclose no area: they lie on one line")
    result = shapely.Polygon(rings[0], rings[1:])
    if result.is_valid:
        return result
    reason = shapely.is_valid_reason(result)
    place = re.search(r"\[(\S+) (\S+)\]", reason)
    where = f" at ({float(place[1]):.10g}, {float(place[2]):.10g})" if place else ""
    if all(shapely.LinearRing(points).is_simple for points in rings):
        raise ValueError(f"a hole is outside the boundary, or crosses it or another hole{where}")
    raise ValueError(f"vertices cross{where}; list them in order around the boundary")


def union(parts: Sequence[Rings]) -> Any:
    """The area that any of the parts covers."""
    check_vertex_count(sum(len(points) for rings in parts for points in rings))
    polygons = [polygon(rings) for rings in parts]
    return polygons[0] if len(polygons) == 1 else shapely.union_all(polygons)


def is_geometry(value: Any) -> bool:
    """Whether ``value`` is a Shapely or GeoJSON area, rather than a list of vertices."""
    return (
        isinstance(value, Mapping | shapely.Geometry) or hasattr(value, "__geo_interface__")
    ) and not isinstance(value, shapely.LineString)


def parts_of(geometry: Any) -> list[Rings]:
    """The polygons in a Shapely geometry, or in GeoJSON of any nesting."""
    parts = [
        tuple(ring(_positions(points), "a geometry's vertices") for points in rings)
        for rings in _polygons(geometry)
        if len(rings)
    ]
    if not parts:
        raise ValueError("the geometry is empty, so it has no area")
    return parts


def _positions(points: Any) -> Any:
    """GeoJSON positions are rows, and may carry a height or more, or only some of them may."""
    if isinstance(points, np.ndarray):
        return points[:, :2]
    try:
        return [position[:2] for position in points]
    except TypeError:
        raise ValueError("a geometry's coordinates must be rings of [x, y] positions") from None


def _polygons(geometry: Any) -> Iterator[Any]:
    if isinstance(geometry, shapely.Polygon):
        yield [
            shapely.get_coordinates(each)
            for each in (geometry.exterior, *geometry.interiors)
            if not each.is_empty
        ]
        return
    if isinstance(geometry, shapely.MultiPolygon | shapely.GeometryCollection):
        geometry = list(geometry.geoms)
    data = getattr(geometry, "__geo_interface__", geometry)
    if isinstance(data, list | tuple):
        for member in data:
            yield from _polygons(member)
        return
    if not isinstance(data, Mapping):
        raise TypeError(
            "geometry must be a Shapely geometry or a GeoJSON mapping (json.load a "
            f"file first), not {type(data).__name__}"
        )
    kind = data.get("type")
    key = {
        "Polygon": "coordinates",
        "MultiPolygon": "coordinates",
        "Feature": "geometry",
        "FeatureCollection": "features",
        "GeometryCollection": "geometries",
    }.get(str(kind))
    if key is None:
        raise ValueError(f"a geometry of type {kind!r} has no area; only polygons can be seen")
    if data.get(key) is None:
        raise ValueError(f"a GeoJSON {kind} has no {key!r}")
    if key == "coordinates":
        yield from [data[key]] if kind == "Polygon" else data[key]
    else:
        yield from _polygons(data[key])
