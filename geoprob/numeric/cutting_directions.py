"""The search for the best and the worst direction in which to cut a solid into sections.

The CE has narrow dips over the sphere of directions, wherever the solid's two ends happen to fall in step. No knife is
set that well, so a direction is judged by the largest CE within a small tilt of it. The sphere is surveyed, the most
promising places are covered finely, and `moments` gives the CE along each direction that is reported.
"""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from geoprob.errors import AccuracyWarning, InputError
from geoprob.geometry import anatomy, facts
from geoprob.geometry.anatomy import AnatomicalDirection
from geoprob.geometry.grids import PlaneGrid, SlabGrid, TestSystem
from geoprob.geometry.shape import Solid
from geoprob.geometry.triangulated import spiral
from geoprob.numeric import tolerances
from geoprob.numeric.moments import moments
from geoprob.numeric.section_spectrum import SectionSpectrum
from geoprob.progress import Progress, reporter
from geoprob.results import Tabulated

TILT = 2.0  # degrees, by which a cut is taken to miss its aim
MAX_SECTIONS = 1000  # across the solid
MAX_PERIOD = 10  # diameters of the solid

_SURVEYED = 3000  # directions of a hemisphere, which are then 2.6° apart
_SURVEY_STEP = math.sqrt(2 * math.pi / _SURVEYED)
_VALLEYS, _PEAKS = 8, 4  # places of the survey that are looked at closely
_PATCH, _PEAK_PATCH, _CAP, _RIM = 200, 60, 60, 24  # directions round a valley, round a peak, within a tilt, and at it
_ZOOMS = 3  # on the highest peak, each to a quarter of the width
_DECIMALS, _AXIS_DECIMALS = 2, 10  # of the angles in degrees of a direction that was searched for, and of an axis
_MOST_SIZE_DOUBT = 0.05
_LEAST_VOXELS = 2  # in a period, for sections to see more than the staircase


@dataclass(frozen=True)
class CuttingDirection(Tabulated):
    """Sections across one direction.

    Attributes
    ----------
    ce : float
        The CE that `moments` gives for exactly this direction.
    ce_tilted : float
        The largest CE within the tilt, good to a few percent of itself. For a mask its size is varied too, by half a
        voxel.
    normal : tuple of float
        The unit normal of the sections in x, y and z. It is an `axis` for `MeasurementFunction`.
    angle : tuple of float
        The turns in degrees about x, y and z that ``--angle`` takes for it. The `orientation` of `moments` is
        ``Rotation.from_euler("xyz", angle, degrees=True)``.
    anatomical : AnatomicalDirection or None
        Where the normal points in the subject, if the solid has an anatomical frame.

    Examples
    --------
    >>> gp.cavalieri.best_direction(gp.Ellipsoid(semi_axes=(5, 2, 1)), period=1).axes["x"].angle
    (0.0, 90.0, 0.0)
    """

    ce: float
    ce_tilted: float
    normal: tuple[float, ...]
    angle: tuple[float, ...]
    anatomical: AnatomicalDirection | None


class Survey(NamedTuple):
    """What the search found. `ces` are along `normals`, which cover the hemisphere about the last column of `frame`.

    The columns of `frame` are R, A and S if the solid has an anatomical frame, and else x, y and z.
    """

    best: CuttingDirection
    worst: CuttingDirection
    axes: dict[str, CuttingDirection]
    isotropic: float
    isotropic_error: float
    tilt: float
    frame: np.ndarray
    normals: np.ndarray
    ces: np.ndarray


_Scan = Callable[[np.ndarray], np.ndarray]  # the CE for rows of normals, indexed [normal, period]


def surveyed(solid: Solid, period: float, thickness: float, tilt: float, progress: Progress) -> Survey:
    """For a solid in space with floats for sizes. `tilt` is in degrees."""
    _check_period(solid, period)
    grid = SlabGrid(spacing=period, thickness=thickness) if thickness else PlaneGrid(spacing=period)
    periods, radius = _periods(solid, period), math.radians(tilt)
    spectrum = SectionSpectrum(solid, periods, thickness, for_survey=True)
    whole = SectionSpectrum(solid, periods, thickness) if spectrum.is_coarsened else spectrum
    frame, axes = _frame(solid), _axes(solid)
    normals = spiral(_SURVEYED, lowest=0)
    total = _SURVEYED + _VALLEYS * _PATCH + (_PEAKS + _ZOOMS) * _PEAK_PATCH + (_VALLEYS + len(axes) + 1) * (_CAP + _RIM)
    done = 0
    with reporter(progress, "surveying directions") as report:

        def advance(count: int) -> None:
            nonlocal done
            done += count
            report(min(done, total), total)

        def scan(in_frame: np.ndarray) -> np.ndarray:
            return spectrum(in_frame @ frame.T, advance)

        def tilted(normal: np.ndarray) -> float:
            return float(whole(_cap_with_rim(_upward(normal), radius) @ frame.T, advance).max())

        ces = scan(normals)
        own = {name: (normal @ frame, tilted(normal @ frame)) for name, normal in axes.items()}
        valleys = [_steadiest(scan, centre, radius) for centre in _valleys(normals, ces.max(axis=1), radius)]
        best = min([*own.values(), *((normal, tilted(normal)) for normal in valleys)], key=lambda pair: pair[1])
        peak = _highest(scan, normals, ces[:, 0])
        worst = peak, tilted(peak)
        report(total, total)

    exact: dict[tuple[float, ...], float] = {}

    def cut(normal: np.ndarray, ce_tilted: float) -> CuttingDirection:
        from scipy.spatial.transform import Rotation

        is_axis = any(normal is axis for axis, _ in own.values())
        angle = _angle(frame @ normal, _AXIS_DECIMALS if is_axis else _DECIMALS)
        turn = Rotation.from_euler("xyz", angle, degrees=True)
        if angle not in exact:
            exact[angle] = float(moments(solid, grid, orientation=turn).ce)
        along = turn.as_matrix()[:, 2].round(12) + 0.0
        anatomical = anatomy.anatomical_direction(solid, along)
        return CuttingDirection(exact[angle], max(ce_tilted, exact[angle]), tuple(along.tolist()), angle, anatomical)

    cuts = {name: cut(*pair) for name, pair in own.items()}
    highest, elsewhere = max(cuts.values(), key=lambda one: one.ce), cut(*worst)
    if elsewhere.ce > highest.ce * (1 + tolerances.GOAL):  # and is not that axis again, rounded another way
        highest = elsewhere
    return Survey(cut(*best), highest, cuts, *_isotropic(solid, grid), tilt, frame, normals, ces[:, 0])


def _isotropic(solid: Solid, grid: TestSystem) -> tuple[float, float]:
    """The CE and its error, which the result states in place of a warning."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AccuracyWarning)
        found = moments(solid, grid)
    return float(found.ce), math.sqrt(found.variance + found.error) / float(found.mean) - float(found.ce)


def can_survey(solid: Solid, period: float) -> bool:
    """Whether the period is neither too short for the solid nor too long."""
    return 1 / MAX_SECTIONS <= period / float(facts.reach(solid)) <= MAX_PERIOD


def _check_period(solid: Solid, period: float) -> None:
    if not can_survey(solid, period):
        reach = float(facts.reach(solid))
        raise InputError(
            f"the specimen is {reach:.4g} across, so directions are compared at a period from "
            f"{reach / MAX_SECTIONS:.3g} to {reach * MAX_PERIOD:.3g}, not {period:g}: is it in the specimen's unit?"
        )
    if facts.has_voxels(solid) and period < _LEAST_VOXELS * (side := facts.voxels(solid).steps.max()):
        message = f"the period is less than {_LEAST_VOXELS} voxels of {side:g}, so the best direction and its CE are "
        warnings.warn(f"{message}those of the staircase more than of the specimen", AccuracyWarning, stacklevel=4)


def _periods(solid: Solid, period: float) -> np.ndarray:
    """The period; and for a mask, those at which it is cut as if it were half a voxel thinner or thicker.

    A staircase has steps in time with some periods, and no tilt spoils all of the dips that those give.
    """
    if not facts.has_voxels(solid):
        return np.array([period])
    doubt = min(0.5 / min(facts.voxels(solid).cells.shape), _MOST_SIZE_DOUBT)
    return period * np.array([1, 1 - doubt, 1 + doubt])


def _frame(solid: Solid) -> np.ndarray:
    """A scan is searched in the subject's axes, so that the order in which it is stored changes nothing."""
    frame = anatomy.frame_of(solid)
    if frame is None:
        return np.eye(3)
    left, _, right = np.linalg.svd(frame.T)
    return left @ right  # the nearest orthogonal matrix


def _axes(solid: Solid) -> dict[str, np.ndarray]:
    names = [*(() if anatomy.frame_of(solid) is None else reversed(anatomy.PLANES)), *"xyz"]
    directions = {name: anatomy.axis_direction(solid, name) for name in names}
    return {name: direction / np.linalg.norm(direction) for name, direction in directions.items()}


def _upward(normal: np.ndarray) -> np.ndarray:
    """Of the two normals of one plane, that whose largest part is positive."""
    return normal * np.sign(normal[abs(normal).argmax()]) + 0.0


def _angle(normal: np.ndarray, decimals: int) -> tuple[float, ...]:
    """The turns about x, y and z that take z to the normal, rounded so that they can be typed."""
    x, y, z = normal.round(12) + 0.0
    polar, azimuth = math.degrees(math.atan2(math.hypot(x, y), z)), math.degrees(math.atan2(y, x))
    return 0.0, round(polar, decimals), round(azimuth, decimals) + 0.0


def _about(centre: np.ndarray, directions: np.ndarray) -> np.ndarray:
    """Directions about z, turned to lie about `centre`."""
    first = np.cross(centre, np.eye(3)[abs(centre).round(9).argmin()])
    first /= np.linalg.norm(first)
    return directions @ np.array([first, np.cross(centre, first), centre])


def _cap(centre: np.ndarray, radius: float, count: int) -> np.ndarray:
    """The centre first, and then directions all over the cap."""
    return np.vstack([centre, _about(centre, spiral(count - 1, lowest=math.cos(radius)))])


def _cap_with_rim(centre: np.ndarray, radius: float) -> np.ndarray:
    turns = 2 * np.pi * np.arange(_RIM) / _RIM
    rim = np.column_stack([np.cos(turns), np.sin(turns), np.zeros(_RIM)]) * math.sin(radius) + [0, 0, math.cos(radius)]
    return np.vstack([_cap(centre, radius, _CAP), _about(centre, rim)])


def _largest_near(centres: np.ndarray, normals: np.ndarray, ces: np.ndarray, radius: float) -> np.ndarray:
    """For each centre, which is one of the normals, the largest CE within the radius."""
    least = math.cos(radius) - 1e-12
    return np.array([ces[abs(normals @ centre) >= least].max() for centre in centres])


def _apart(ranked: np.ndarray, count: int, distance: float) -> list[np.ndarray]:
    """The first so many directions that are no nearer to an earlier one than this."""
    chosen: list[np.ndarray] = []
    while len(ranked) and len(chosen) < count:
        chosen.append(ranked[0])
        ranked = ranked[abs(ranked @ ranked[0]) < math.cos(distance)]
    return chosen


def _valleys(normals: np.ndarray, ces: np.ndarray, radius: float) -> list[np.ndarray]:
    """Where the survey is low all round, and not at one direction alone."""
    highest = _largest_near(normals, normals, ces, max(radius, 1.3 * _SURVEY_STEP))
    return _apart(normals[np.argsort(highest + ces / 2, kind="stable")], _VALLEYS, 1.5 * _SURVEY_STEP)


def _steadiest(scan: _Scan, centre: np.ndarray, radius: float) -> np.ndarray:
    """The direction, within a step of the survey from the centre, round which the largest CE is least."""
    patch = _cap(centre, _SURVEY_STEP + radius, _PATCH)
    ces = scan(patch).max(axis=1)
    inner = patch[patch @ centre >= math.cos(_SURVEY_STEP)]
    return _upward(inner[_largest_near(inner, patch, ces, radius).argmin()])


def _highest(scan: _Scan, normals: np.ndarray, ces: np.ndarray) -> np.ndarray:
    """The direction of the largest CE."""
    centres, width = _apart(normals[np.argsort(-ces, kind="stable")], _PEAKS, 2 * _SURVEY_STEP), _SURVEY_STEP
    for _ in range(_ZOOMS + 1):
        patch = np.vstack([_cap(centre, width, _PEAK_PATCH) for centre in centres])
        centres, width = [patch[scan(patch)[:, 0].argmax()]], width / 4
    return _upward(centres[0])
