"""The isotropic covariogram of a polygon, exactly, from the pairs of edges that straddle each radius.

Write the area of Y ∩ (Y + h) as a boundary integral and average it over the direction θ of h. With S the area
swept along a ring from its first vertex, one integration by parts gives

    2π k(r) = sum over rings of S_total α + sum over edge pairs of ∫ (S(t) - S(s)) dθ + h·e_i ds.

Here α is the angle of the circle about the ring's first vertex that lies in Y, and the integral runs along the
arcs where h = x_j(t) - x_i(s) has length r. Pairs wholly nearer or farther than r add nothing.
"""

import math
from typing import NamedTuple

import numpy as np

from geoprob.kernels.jit import inlined, jit, threaded

_BLOCK = 16

Row = tuple[float, ...]  # tuples stay in registers, where slices of an array would be reference-counted


class Rings(NamedTuple):
    """Edges as rows (x0, y0, x1, y1, S at the start, rise of S, squared length), in blocks with bounding circles."""

    edges: np.ndarray
    circles: np.ndarray
    starts: np.ndarray  # rows (x, y, S_total) for each ring


def swept_areas(starts: np.ndarray, ends: np.ndarray, ring_sizes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """S, the integral of x × dx from the first vertex of the ring, at the start of each edge; and its rise there."""
    rise = starts[:, 0] * (ends[:, 1] - starts[:, 1]) - starts[:, 1] * (ends[:, 0] - starts[:, 0])
    swept = np.cumsum(rise, dtype=np.longdouble) - rise
    return (swept - np.repeat(swept[np.cumsum(ring_sizes) - ring_sizes], ring_sizes)).astype(float), rise


def prepared(edges: np.ndarray, ring_sizes: np.ndarray) -> Rings:
    """`edges` holds both ends of each edge, ring after ring, with the inside on the left."""
    swept, rise = swept_areas(edges[:, 0], edges[:, 1], ring_sizes)
    first, squares = np.cumsum(ring_sizes) - ring_sizes, np.square(edges[:, 1] - edges[:, 0]).sum(axis=1)
    table = np.column_stack([edges.reshape(-1, 4), swept, rise, squares])
    filled = np.concatenate([edges, np.repeat(edges[-1:], -len(edges) % _BLOCK, axis=0)]).reshape(-1, 2 * _BLOCK, 2)
    centres = (filled.min(axis=1) + filled.max(axis=1)) / 2
    radii = np.linalg.norm(filled - centres[:, None], axis=2).max(axis=1)
    starts = np.column_stack([edges[first, 0], (swept + rise)[first + ring_sizes - 1]])
    return Rings(table, np.column_stack([centres, radii]), starts)


@inlined
def _meets(px: float, py: float, qx: float, qy: float, square: float) -> tuple[float, float]:
    """Where the segment from p to q enters and leaves the disk, or (2, 2). An end within it gives -1 or 2.

    Neighbouring pairs ask this of the same segment or its negative, and so get the same answer to the bit.
    """
    p_in, q_in = px * px + py * py < square, qx * qx + qy * qy < square
    if p_in and q_in:
        return -1.0, 2.0
    ex, ey = qx - px, qy - py
    length, along, off = ex * ex + ey * ey, -(px * ex + py * ey), px * ey - py * ex
    room = square * length - off * off
    if not (p_in or q_in) and (room <= 0 or along <= 0 or along >= length):
        return 2.0, 2.0
    root = math.sqrt(max(room, 0.0))
    enter = -1.0 if p_in else min(max((along - root) / length, 0.0), 1.0)
    return enter, 2.0 if q_in else min(max((along + root) / length, 0.0), 1.0)


@inlined
def small_angle(cross: float, dot: float) -> float:
    """atan2, by its series where the angle is small, as it nearly always is between neighbouring points."""
    if abs(cross) < 0.02 * dot:
        x = cross / dot
        x2 = x * x
        return x * (1 - x2 * (1 / 3 - x2 * (1 / 5 - x2 * (1 / 7 - x2 / 9))))
    return math.atan2(cross, dot)


@inlined
def _arc(a: Row, b: Row, u: Row, v: Row, square: float) -> float:
    """The integral from u to v, each (s, t, h_x, h_y): along the chord, and then over the bulge beyond it."""
    ax, ay, bx, by = a[2] - a[0], a[3] - a[1], b[2] - b[0], b[3] - b[1]
    turn, dot = ax * by - ay * bx, u[2] * v[2] + u[3] * v[3]
    angle = small_angle(u[2] * v[3] - u[3] * v[2], dot)
    if dot < 0:  # a half circle, where a vertex touches an edge: only the orientation tells which half
        angle = -math.copysign(angle, turn)
    mx, my = (u[2] + v[2]) / 2, (u[3] + v[3]) / 2
    swept = b[4] - a[4] + (b[5] * (u[1] + v[1]) - a[5] * (u[0] + v[0])) / 2
    total = angle * swept + (mx * ax + my * ay) * (v[0] - u[0])
    if turn * turn > 1e-18 * a[6] * b[6]:  # for parallel edges the two terms of the bulge cancel
        q = angle * angle
        if q < 0.01:
            segment = angle * q * (1 / 12 - q * (1 / 240 - q * (1 / 10080 - q * (1 / 725760 - q / 79833600))))
            lift = q * (1 / 12 + q * (1 / 720 + q * (1 / 30240 + q * (1 / 1209600 + q / 47900160))))
        else:
            segment, lift = (angle - math.sin(angle)) / 2, 1 - angle / 2 / math.tan(angle / 2)
        wx, wy = lift * (v[3] - u[3]), lift * (u[2] - v[2])  # from the chord's middle to the arc's, times the angle
        moved = b[5] * (ax * wy - ay * wx) + a[5] * (wx * by - wy * bx)
        total += (moved + (ax * bx + ay * by) * square * segment) / turn
    return total


@inlined
def _row(edges: np.ndarray, i: int) -> Row:
    return edges[i, 0], edges[i, 1], edges[i, 2], edges[i, 3], edges[i, 4], edges[i, 5], edges[i, 6]


@jit
def _pair(a: Row, b: Row, square: float) -> float:
    """Walk anticlockwise round the (s, t) square. An arc joins each exit from the disk to the next entry."""
    total, inside, is_open = 0.0, False, False
    last = first = (0.0, 0.0, 0.0, 0.0)
    for side in range(4):
        edge = 1.0 if side == 1 or side == 2 else 0.0
        if side % 2:
            x, y = (a[2], a[3]) if edge else (a[0], a[1])
            px, py, qx, qy = b[0] - x, b[1] - y, b[2] - x, b[3] - y
        else:
            x, y = (b[2], b[3]) if edge else (b[0], b[1])
            px, py, qx, qy = x - a[0], y - a[1], x - a[2], y - a[3]
        enter, leave = _meets(px, py, qx, qy, square)
        if side == 0:
            inside = enter < 0
        for step in range(2):
            at = enter if step == (side > 1) else leave
            if 0 <= at <= 1:
                hx, hy = px + at * (qx - px), py + at * (qy - py)
                point = (edge, at, hx, hy) if side % 2 else (at, edge, hx, hy)
                if inside:
                    last, is_open = point, True
                elif is_open:
                    total, is_open = total + _arc(a, b, last, point, square), False
                else:
                    first = point
                inside = not inside
    return total + _arc(a, b, last, first, square) if is_open else total


@jit
def _pair_sums(edges: np.ndarray, circles: np.ndarray, radii: np.ndarray, first: int, stride: int) -> np.ndarray:
    """The sum over pairs whose first edge is in every `stride`-th block, for rising radii."""
    out, part, squares = np.zeros(len(radii)), np.zeros(len(radii)), radii * radii
    for m in range(first, len(circles), stride):
        for n in range(m, len(circles)):
            gap = math.sqrt((circles[m, 0] - circles[n, 0]) ** 2 + (circles[m, 1] - circles[n, 1]) ** 2)
            slack = (circles[m, 2] + circles[n, 2]) * (1 + 1e-9) + 1e-9 * gap
            low, high = np.searchsorted(radii, gap - slack), np.searchsorted(radii, gap + slack)
            if low == high:
                continue
            k = low
            for i in range(m * _BLOCK, min((m + 1) * _BLOCK, len(edges))):
                a = _row(edges, i)
                for j in range(max(n * _BLOCK, i), min((n + 1) * _BLOCK, len(edges))):
                    b = _row(edges, j)
                    d0, d1 = (b[0] - a[0]) ** 2 + (b[1] - a[1]) ** 2, (b[2] - a[0]) ** 2 + (b[3] - a[1]) ** 2
                    d2, d3 = (b[0] - a[2]) ** 2 + (b[1] - a[3]) ** 2, (b[2] - a[2]) ** 2 + (b[3] - a[3]) ** 2
                    far = max(d0, d1, d2, d3) * (1 + 1e-14)
                    near = min(d0, d1, d2, d3) * (1 - 1e-14) - max(a[6], b[6]) / 4
                    while k > low and squares[k - 1] >= near:
                        k -= 1
                    while k < high and squares[k] < near:
                        k += 1
                    at = k
                    while at < high and squares[at] <= far:
                        part[at] += _pair(a, b, squares[at]) * (0.5 if i == j else 1.0)
                        at += 1
        out += part
        part[:] = 0
    return out


@jit
def _ring_sums(edges: np.ndarray, starts: np.ndarray, radii: np.ndarray) -> np.ndarray:
    """α is the angle that the boundary subtends outside the circle. `steps` holds what all smaller radii share."""
    out, steps, squares = np.zeros(len(radii)), np.zeros(len(radii) + 1), radii * radii
    for x, y, weight in starts:
        for j in range(len(edges)):
            b = _row(edges, j)
            px, py, qx, qy = b[0] - x, b[1] - y, b[2] - x, b[3] - y
            p, q = px * px + py * py, qx * qx + qy * qy
            low = np.searchsorted(squares, min(p, q) * (1 - 1e-14) - b[6] / 4)
            steps[low] += weight * small_angle(px * qy - py * qx, px * qx + py * qy)
            for k in range(low, len(radii)):
                enter, leave = _meets(px, py, qx, qy, squares[k])
                if enter < 0 and leave > 1:
                    break
                for begin, end in ((0.0, min(enter, 1.0)), (leave, 1.0)):
                    if end > begin:
                        ux, uy = px + begin * (qx - px), py + begin * (qy - py)
                        vx, vy = px + end * (qx - px), py + end * (qy - py)
                        out[k] += weight * small_angle(ux * vy - uy * vx, ux * vx + uy * vy)
    return out + np.cumsum(steps[::-1])[::-1][1:]


def isotropic_overlap(rings: Rings, radii: np.ndarray) -> np.ndarray:
    """k(r) for positive radii in rising order."""
    stride = 1 + min(len(rings.edges) * (len(rings.edges) // 50 + len(radii)) // 20_000, len(rings.circles) // 2)

    def work(first: int) -> np.ndarray:
        if first < 0:
            return _ring_sums(rings.edges, rings.starts, radii)
        return _pair_sums(rings.edges, rings.circles, radii, first, stride)

    jobs = range(-1, stride)
    return sum(threaded(work, jobs) if stride > 1 else map(work, jobs), np.zeros(len(radii))) / (2 * np.pi)
