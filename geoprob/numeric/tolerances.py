"""How good a variance has to be, and how much work may be spent on it. What only one route needs stands with that.

A doubt is the error of a variance over the variance. Work is counted in the units of `Effort`, of about 0.1 µs.
"""

from typing import NamedTuple

from geoprob.geometry import facts
from geoprob.geometry.design import Design
from geoprob.geometry.shape import Shape

# Doubts
GOAL = 5e-11  # ten digits: no further route is tried
ENOUGH = 3e-7  # six digits, with room to spare: a further attempt must be cheap
WARN_ABOVE = 1e-6  # fewer than six digits draw a warning
REFUSE_ABOVE = 0.3  # not one digit
SWAMPED = 0.1  # beyond this the variance is too poor to tell how much of its doubt is the hitting measure's
NEAR_FLOOR = 1.5  # times the doubt that comes from the hitting measure, which no route can remove
APPROXIMATE_HITTING = 1e-7  # the relative error of a hitting measure from which the method names it
EXACT_HITTING = 1e-10  # and the one below which a refusal does not blame it

# The error of a variance that is within it of zero, as a share of the squared mean
SURELY_ZERO = 1e-55  # no design within the limits has a positive CE² this small
ZERO_IN_DOUBLES = 1e-26  # what a route that does not cancel leaves of a true zero
ZERO_BY_ROUNDING = 1e-12  # what cancellation in doubles leaves of one; sampling cannot improve on it
ZERO_FOR_ONE_PROBE = 1e-6  # points that never hit together have no variance, and thin shapes round coarsely

# Budgets of one attempt
CHEAP = 2e7  # to polish a variance that has six digits
DEAR = 2e8  # to get the first six
ASKED = 1.5e9  # that is foreseen for `digits=`
OVERRUN = 3  # times that, so that work which has begun is seldom thrown away

# Raising the precision
FINEST_RTOL = 1e-15  # that quadrature in doubles can meet
SWEEP_RTOL = 1e-12  # of the one pass over an array of sizes, which leaves two digits for cancellation
MARGIN = 5  # by which a second pass aims below the goal
FIRST_PASS_ERROR = 7e-15  # of the second moment, as a rule: a second pass needs to improve on that by its leeway
MORE_DIGITS = (32, 64)  # that are tried in mpmath, after extended doubles
GUARD_DIGITS = 8  # beyond `digits=`, for a shape
SPARE_DIGITS = 3  # beyond `digits=` and those that are known to cancel
MODEL_GUARD_DIGITS = 6  # and for a model, whose variance does not cancel
SHOWN_GUARD_DIGITS = 2  # that a result keeps

# Elements of the arrays of sizes
MAX_DESIGNS = 10_000_000
MAX_MODEL_DESIGNS = 1_000_000

# Tables of a rough covariogram
MAX_NODES = 2**20  # 8 MB of coefficients

# Grids that are turned at random on sections of a fixed direction: the mean over a circle crosses unlisted kinks
TURNED_GOAL = 1e-4
TURNED_RTOL = 1e-10

# Tables of distances
MESH_GOAL = 1e-3  # the doubt that a mesh must reach
TABLE_GOAL = 1e-4  # and the one that is aimed at
QUICK_TABLE = 3e5  # below this price a table is refined to six digits
SLOW_TABLE = 5e6  # from this price on it need not reach the aim


class Aim(NamedTuple):
    """The doubt at which a search stops, and its first tolerance for quadrature."""

    goal: float
    rtol: float


def table_goal(goal: float, price: float) -> float:
    """The doubt at which a table of distances of this price is fine enough. A cheap one is refined past the goal."""
    if price < QUICK_TABLE:
        return ENOUGH
    return min(goal, TABLE_GOAL) if price < SLOW_TABLE else goal


def _is_from_data(shape: Shape) -> bool:
    return facts.is_solid(shape) and not (facts.has_formulas(shape) or facts.sizes(shape))


def aim_for(design: Design) -> Aim:
    """A solid from data has a covariogram with very many kinks, on which ten digits are out of reach."""
    shapes = (design.target, design.unit_probe)
    if not any(map(_is_from_data, shapes)):
        return Aim(GOAL, FINEST_RTOL if design.is_grid else 1e-13)  # a sum over a lattice cancels more
    if any(map(facts.is_meshed, shapes)):
        return Aim(MESH_GOAL, 1e-8)
    if design.space == 3:  # a mask, whose means over spheres and whose transform are dear
        return Aim(1e-4, 1e-8) if design.is_isotropic else Aim(1e-7, 1e-9)
    return Aim(ENOUGH, 1e-8) if design.is_isotropic else Aim(3e-9, 1e-9)
