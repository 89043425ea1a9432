"""Shapes as straight edges and shapely geometries, in the frame in which the engine holds them."""

from typing import Any

import numpy as np
import shapely

from geoprob.geometry.mask import Mask
from geoprob.geometry.parallel_lines import ParallelLines
from geoprob.geometry.polygon import Polygonal
from geoprob.geometry.product import Product
from geoprob.geometry.shape import Shape
from geoprob.geometry.thin import Boundary, CellSides, Polyline


def straight_area(shape: Shape) -> Any:
    """A planar solid with straight edges as a shapely area with its inside on the left, or else None."""
    if isinstance(shape, Polygonal) or (isinstance(shape, Mask) and shape.dim == 2):
        return shape._outline()
    if isinstance(shape, Product) and shape._is_box and shape.dim == 2:
        x, y = shape._semi_axes()
        return shapely.box(-x, -y, x, y)
    return None


def ring_edges(area: Any) -> np.ndarray:
    """Both ends of every edge of a shapely area."""
    points, ring = shapely.get_coordinates(shapely.get_rings(shapely.get_parts(area)), return_index=True)
    return np.stack([points[:-1], points[1:]], axis=1)[ring[:-1] == ring[1:]]


def straight_edges(curve: Shape) -> np.ndarray | None:
    """Both ends of every edge of a curve with plain numbers for sizes, or None if it is not straight."""
    if isinstance(curve, Polyline | CellSides | ParallelLines):
        return curve._edges()
    if isinstance(curve, Product) and curve.dim == 1:
        return np.array([[(-curve.content / 2, 0.0), (curve.content / 2, 0.0)]])
    area = straight_area(curve.solid) if isinstance(curve, Boundary) else None
    return None if area is None else ring_edges(area)
