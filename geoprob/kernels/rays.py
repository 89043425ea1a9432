"""A closed mesh under a lattice of parallel rays."""

import math

import numpy as np

from geoprob.kernels.crossings import step_variance
from geoprob.kernels.jit import inlined, jit


@inlined
def _side(p: np.ndarray, q: np.ndarray, y: int, z: int) -> tuple[float, float]:
    """Twice the area of the ray and an edge seen along x, and its sign. A tie is broken alike for both faces."""
    area = (p[1] - y) * (q[2] - z) - (p[2] - z) * (q[1] - y)
    return area, np.sign(area if area else (p[2] - q[2]) if p[2] != q[2] else q[1] - p[1])


@jit
def ray_sums(
    vertices: np.ndarray, faces: np.ndarray, frames: np.ndarray, offsets: np.ndarray, points: bool
) -> np.ndarray:
    """Rows (total chord, variance of the number of points along the rays) for each placement.

    A frame takes a vertex to coordinates in which the rays run along x through the whole numbers (y, z), and the
    points lie on them at unit distance. The variance is over the offset of the points along the rays.
    """
    out, moved = np.zeros((len(frames), 2)), np.empty_like(vertices)
    places, steps = np.empty(1024), np.empty(1024)
    for row in range(len(frames)):
        frame, count = frames[row], 0
        for i in range(len(vertices)):
            for axis in range(3):
                turned = (
                    frame[axis, 0] * vertices[i, 0] + frame[axis, 1] * vertices[i, 1] + frame[axis, 2] * vertices[i, 2]
                )
                moved[i, axis] = turned + offsets[row, axis]
        for face in faces:
            a, b, c = moved[face[0]], moved[face[1]], moved[face[2]]
            for y in range(math.ceil(min(a[1], b[1], c[1])), math.floor(max(a[1], b[1], c[1])) + 1):
                for z in range(math.ceil(min(a[2], b[2], c[2])), math.floor(max(a[2], b[2], c[2])) + 1):
                    (u, sign), (v, second), (w, third) = _side(b, c, y, z), _side(c, a, y, z), _side(a, b, y, z)
                    if sign == second == third and u + v + w:
                        x = (u * a[0] + v * b[0] + w * c[0]) / (u + v + w)
                        out[row, 0] += sign * x
                        if count == len(places):
                            places, steps = np.concatenate((places, places)), np.concatenate((steps, steps))
                        places[count], steps[count], count = x - math.floor(x), sign, count + points
        out[row, 1] = step_variance(places[:count], steps[:count])
    return out
