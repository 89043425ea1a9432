"""Running sums from which a mean, a variance and their standard errors follow."""

import math
from dataclasses import dataclass

import numpy as np

from geoprob.kernels.jit import jit


@dataclass(frozen=True)
class Tally:
    """Sums over replicates of the products of (1, y, z), where y is the content less `centre` and z its square.

    Both are in units of `scale`, so nothing overflows; and the centre is near the mean, so a tiny variance keeps
    its digits. Where a replicate has two independent estimates, y is their mean and z their product, which is
    unbiased for the square. `tries` counts the replicates and the rejected placements.

    >>> (Tally.of(np.array([1.0, 2.0])) + Tally.of(np.array([6.0]))).mean
    3.0
    """

    centre: float
    scale: float
    sums: np.ndarray
    tries: int

    @classmethod
    def of(cls, values: np.ndarray, tries: int | None = None) -> "Tally":
        """From a row of contents, or from two rows of estimates."""
        rows = np.require(np.atleast_2d(values), float, "CW")
        largest = max(float(rows.max()), -float(rows.min()))
        scale = 2.0 ** math.frexp(largest)[1] if largest else 2.0**-1000
        centre = float(rows[0, 0] + (rows[0, :256] - rows[0, 0]).mean())
        return cls(centre, scale, _sums(rows[0], rows[-1], centre, 1 / scale), tries or rows.shape[1])

    @property
    def n(self) -> int:
        return int(self.sums[0, 0])

    @property
    def mean(self) -> float:
        return self.centre + self.scale * float(self.sums[0, 1] / self.sums[0, 0])

    def about(self, centre: float, scale: float) -> np.ndarray:
        """The sums as they would be with another centre and scale."""
        if (centre, scale) == (self.centre, self.scale):
            return self.sums
        step, ratio = (self.centre - centre) / scale, self.scale / scale
        change = np.array([[1, 0, 0], [step, ratio, 0], [step * step, 2 * step * ratio, ratio * ratio]])
        return np.einsum("ia,jb,ab->ij", change, change, self.sums)

    def __add__(self, other: "Tally") -> "Tally":
        centre = self.mean + (other.mean - self.mean) * other.n / (self.n + other.n)
        scale = max(self.scale, other.scale)
        return Tally(centre, scale, self.about(centre, scale) + other.about(centre, scale), self.tries + other.tries)


@jit
def _sums(first: np.ndarray, second: np.ndarray, centre: float, factor: float) -> np.ndarray:
    sy = sz = syy = syz = szz = 0.0
    for i in range(len(first)):
        a, b = (first[i] - centre) * factor, (second[i] - centre) * factor
        y, z = (a + b) / 2, a * b
        sy, sz, syy, syz, szz = sy + y, sz + z, syy + y * y, syz + y * z, szz + z * z
    return np.array(((float(len(first)), sy, sz), (sy, syy, syz), (sz, syz, szz)))
