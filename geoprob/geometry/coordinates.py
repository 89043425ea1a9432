"""What shapes made from coordinates share."""

from typing import Any

import numpy as np

from geoprob.errors import InputError
from geoprob.geometry.shape import Shape
from geoprob.geometry.value import LARGEST, real_array


def checked_coordinates(name: str, values: Any, *, least: int, spaces: tuple[int, ...] = (2, 3)) -> np.ndarray:
    """A read-only table of at least `least` rows, with a column for each axis."""
    table = real_array(name, values)
    if table.ndim != 2 or table.shape[1] not in spaces or len(table) < least:
        columns = " or ".join(map(str, spaces))
        raise InputError(f"{name} must be {least} or more rows of {columns} numbers, not of shape {table.shape}")
    if abs(table).max() > LARGEST:
        raise InputError(f"{name} must stay below {LARGEST:g}: choose another unit")
    return table


def diameter_of(points: np.ndarray) -> float:
    """The largest distance between two points, or for very many hull points a bound above it."""
    from scipy.spatial import ConvexHull, QhullError
    from scipy.spatial.distance import pdist

    points = points - (points.min(axis=0) + points.max(axis=0)) / 2
    if len(points) > 100:
        try:
            points = points[ConvexHull(points).vertices]
        except QhullError:  # flat, so the bound below serves
            return 2 * float(np.linalg.norm(points, axis=1).max())
    if len(points) > 3000:
        return 2 * float(np.linalg.norm(points, axis=1).max())
    return float(pdist(points).max(initial=0))


def summary(shape: Shape, facts: str) -> str:
    """How a shape from data prints."""
    return f"<{type(shape).__name__}: {facts}{f', unit {shape.unit!r}' if shape.unit else ''}>"
