"""Telling degrees of longitude and latitude, in which areas and spacings mean little, from planar coordinates."""

import re

import numpy as np

from geoprob.io.source import warn

_MERCATOR = (3857, 3395, 900913)
# UTM on WGS 84, ETRS89 and NAD83; the European, British, French, Swiss, Dutch, New Zealand and US equal-area grids.
_METRIC = {*range(32601, 32661), *range(32701, 32761), *range(25828, 25839), *range(26901, 26924)}
_METRIC |= {3035, 27700, 2154, 2056, 28992, 2193, 5070}


def warn_of_degrees(path: str, sure: bool = True) -> None:
    warn(
        path,
        f"the coordinates {'are' if sure else 'look like'} longitude and latitude, and are taken as planar: "
        "project degrees to metres first, or areas and spacings are distorted",
    )


def _look_like_degrees(points: np.ndarray) -> bool:
    """In range, and either small for their distance from the origin or not round as pixels are."""
    if not len(points) or not (abs(points) <= (180, 90)).all():
        return False
    low, high = points.min(axis=0), points.max(axis=0)
    extent, distance = (high - low).max(), abs(low + high).max() / 2
    fine = np.mean(points % 0.25 > 0) > 0.5
    return bool(extent < distance / 4 or (fine and distance > 5))


def unit_of_system(path: str, system: str, points: np.ndarray) -> str | None:
    """The unit of a named coordinate system, if known. Degrees draw a warning, whether named or apparent."""
    code = int(found[1]) if (found := re.search(r"(\d{2,6})\D{0,9}$", system[-40:])) else None
    if code in (83, 84) or (code is not None and 4000 <= code < 5000 and (abs(points) <= 360).all()):
        warn_of_degrees(path)
    elif code in _MERCATOR:
        warn(path, "the coordinates are Mercator's, which inflate areas away from the equator: project them anew")
    elif code not in _METRIC and _look_like_degrees(points):
        warn_of_degrees(path, sure=False)
    return "m" if code in _METRIC else None
