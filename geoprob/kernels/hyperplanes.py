"""The flats in which hyperplanes meet, seen in the unit ball."""

import numpy as np

from geoprob.kernels.jit import jit


@jit
def intersections(normals: np.ndarray, offsets: np.ndarray, ends: np.ndarray, order: int, dim: int) -> np.ndarray:
    """For each realisation, how many intersections of `order` hyperplanes hit the ball, and the sum of their radii
    there to the power `dim`.

    Realisation i has the hyperplanes up to `ends[i]`. Normals are unit vectors with three coordinates.
    """
    out = np.zeros((len(ends), 2))
    for row in range(len(ends)):
        count, total, end = 0, 0.0, ends[row]
        for i in range(ends[row - 1] if row else 0, end):
            a, p = normals[i], offsets[i]
            if order == 1:
                count, total = count + 1, total + (1 - p * p) ** (dim / 2)
                continue
            for j in range(i + 1, end):
                b, q = normals[j], offsets[j]
                cosine = a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
                sine2 = 1 - cosine * cosine
                room = 1 - (p * p + q * q - 2 * cosine * p * q) / sine2  # the squared half chord of their line
                if not room > 0:
                    continue
                if order == 2:
                    count, total = count + 1, total + (np.sqrt(room) if dim else 1.0)
                    continue
                s, t, half = (p - cosine * q) / sine2, (q - cosine * p) / sine2, np.sqrt(room / sine2)
                x, y, z = s * a[0] + t * b[0], s * a[1] + t * b[1], s * a[2] + t * b[2]
                u, v, w = a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]
                for k in range(j + 1, end):  # a third plane meets the chord if it parts its two ends
                    c0, c1, c2 = normals[k, 0], normals[k, 1], normals[k, 2]
                    count += abs(c0 * x + c1 * y + c2 * z - offsets[k]) < half * abs(c0 * u + c1 * v + c2 * w)
        out[row, 0], out[row, 1] = count, total if dim else count
    return out
