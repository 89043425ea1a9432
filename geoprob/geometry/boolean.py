"""The Boolean model: the union of isotropic grains at Poisson germs (Downie, sections 3.4 and 3.5)."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
import sympy

from geoprob.errors import InputError, UnsupportedError
from geoprob.formulas.entry import stored
from geoprob.formulas.functions import Integral, ball_volume, sphere_area
from geoprob.geometry.design import checked_turn
from geoprob.geometry.model import Model, check_window
from geoprob.geometry.product import Product
from geoprob.geometry.scales import FIXED, Uniform, checked_scale
from geoprob.geometry.shape import Solid
from geoprob.geometry.value import Size, common_shape, elements, exact, has_symbols, holds, real, size
from geoprob.kernels.arithmetic import DOUBLE, Arithmetic
from geoprob.kernels.quadrature import Estimate

_factor, _distance = sympy.Dummy("u", positive=True), sympy.Dummy("x", positive=True)


@dataclass(frozen=True, eq=False, repr=False)
class BooleanModel(Model):
    """The union of copies of a solid, each turned at random, at `germ_intensity` Poisson germs per unit volume.

    With `scale`, each copy is enlarged by its own random factor: a scipy.stats distribution, or the bounds
    (low, high) of a uniform one, which may be symbols. The model lies in the space of its grain.

    >>> spheres = BooleanModel(gp.Ball(diameter=2), germ_intensity=0.001, scale=(0, 10))  # radii up to 10
    >>> round(spheres.volume_fraction, 6), round(spheres.gap_rate, 6), round(spheres.covariance(5), 6)
    (0.64908, 0.10472, 0.512078)
    """

    grain: Solid
    _: KW_ONLY
    germ_intensity: Size
    scale: Any = None
    _SIZES = ("grain", "germ_intensity", "scale")

    def __post_init__(self) -> None:
        if not isinstance(self.grain, Solid) or has_symbols(self.grain.dim) or self.grain.dim < 2:
            raise InputError(
                f"the grain of a Boolean model is a solid, such as Disk(diameter=1), not {repr(self.grain)[:60]}; "
                "PoissonGrains takes thin grains"
            )
        self._set("germ_intensity", size("germ_intensity", self.germ_intensity))
        self._set("scale", checked_scale(self.scale, self.grain.dim))

    def __repr__(self) -> str:
        scale = "" if self.scale == FIXED else f", scale={self.scale!r}"
        return f"BooleanModel(grain={self.grain!r}, germ_intensity={self.germ_intensity!r}{scale})"

    @property
    def volume_fraction(self) -> Any:
        """The share of space that it covers."""
        if self._is_symbolic:
            return 1 - sympy.exp(-self._exact()._load())
        return _plain(-np.expm1(-self._scaled(self.grain.dim) * self.grain.content))

    @property
    def gap_rate(self) -> Any:
        """How often a line enters a grain, per unit of its length outside them.

        If the grain is convex, the gaps on a line are exponential with this rate.
        """
        dim = self.grain.dim
        cauchy = ball_volume(dim - 1) / sphere_area(dim - 1)
        if self._is_symbolic:
            model = self._exact()
            return model.germ_intensity * model.scale.moment(dim - 1) * cauchy * model.grain._boundary_content()
        return _plain(self._scaled(dim - 1) * float(cauchy) * self.grain.boundary.content)

    def covariance(self, r: Any) -> Any:
        """The probability that two points at distance `r` are both covered.

        It falls from the volume fraction to its square.
        """
        r = real("r", r)
        if holds(lambda x: x < 0, r):
            raise InputError("r is a distance, and cannot be negative")
        if has_symbols(r) or self._is_symbolic:
            model = self._exact()
            return (1 - sympy.exp(-model._load())) ** 2 + model._centred_covariance(exact(r))
        shape = np.broadcast_shapes(common_shape(self), np.shape(r))
        owner = np.broadcast_to(np.arange(np.prod(common_shape(self), dtype=int)).reshape(common_shape(self)), shape)
        distances, values = np.broadcast_to(np.asarray(r, float), shape), np.empty(shape)
        for i, (one,) in enumerate(elements(self)):
            grain = one.grain._floats()
            shared = one._mean_covariogram(
                lambda x, grain=grain: Estimate(grain._isotropic_at(x, DOUBLE), 0 * x + DOUBLE.eps * grain.content),
                np.array(grain._kinks(), float),
                distances[owner == i],
                DOUBLE,
            )
            load = one._scaled(grain.dim) * grain.content
            values[owner == i] = np.expm1(-load) ** 2 + centred(float(one.germ_intensity) * shared.value, load, DOUBLE)
        return _plain(values)

    def _scaled(self, power: int) -> Any:
        """The germ intensity times a moment of the scale, in doubles."""
        model = self._map(lambda value: np.asarray(value, float))
        return model.germ_intensity * model.scale.moment(power)

    def _load(self) -> sympy.Expr:
        """The mean number of grains that cover a point."""
        return self.germ_intensity * self.scale.moment(self.grain.dim) * exact(self.grain._content())

    def _mean_covariogram(
        self, covariogram: Callable[[Any], Estimate], kinks: Any, r: Any, arithmetic: Arithmetic
    ) -> Estimate:
        """The mean of S^n k(r / S) at a flat array of distances, from the grain's own k and its kinks."""

        def scaled(rows: Any, s: Any) -> Estimate:
            return covariogram(r[rows, None] / s).times(s**self.grain.dim)

        return self.scale.mean(scaled, r / max(kinks), [r / kink for kink in kinks], arithmetic)

    def _centred_covariance(self, r: sympy.Expr) -> sympy.Expr:
        return sympy.exp(-2 * self._load()) * (sympy.exp(self.germ_intensity * self._covariogram_formula(r)) - 1)

    def _covariogram_formula(self, r: sympy.Expr) -> sympy.Expr:
        grain, scale = self.grain, self.scale
        if scale == FIXED:
            return grain._isotropic(r)
        if isinstance(scale, Uniform) and r == 0:
            return self._load() / self.germ_intensity
        if not isinstance(scale, Uniform):
            raise UnsupportedError("formulas need a fixed size or a uniform scale=(low, high); numbers work for any")

        def up_to(high: sympy.Expr) -> sympy.Expr:
            if isinstance(grain, Product) and grain._is_round_in(grain.dim) and grain.dim <= 3:
                name = "uniform-disks-covariogram" if grain.dim == 2 else "uniform-balls-covariogram"
                return high * stored(name).at(r=r, d=high * grain._reach())
            own, total, upper = grain._isotropic(_distance), sympy.S.Zero, high
            ranges = [(x, when.gts) for x, when in own.args[:-1]] if own.is_Piecewise else [(own, grain._reach())]
            for branch, top in ranges:
                lower = sympy.Min(r / top, high)
                body = _factor**grain.dim * branch.xreplace({_distance: r / _factor})
                total, upper = total + Integral(body, (_factor, lower, upper)), lower
            return total

        return (up_to(scale.high) - sum(map(up_to, scale.lower))) / (scale.high - scale.low)

    def _check(self, probe: Any, orientation: Any, within: Any, measure: str) -> tuple[Any, ...]:
        """Check the other arguments of a verb, and give the turn, which makes no difference to an isotropic model."""
        check_window(probe, within, measure)
        if measure == "count":
            raise InputError("the grains of a Boolean model merge, and cannot be counted; those of PoissonGrains can")
        if has_symbols(probe._space) or probe._space > self.grain.dim:
            raise InputError(f"the grains are {self.grain.dim}D, but {probe!r} needs {probe._space} dimensions")
        return checked_turn(orientation, self.grain.dim)


def centred(shared: Any, load: Any, arithmetic: Arithmetic) -> Any:
    """The covariance less the squared fraction, from the mean numbers of grains that cover both points, and one."""
    return -arithmetic.call("exp", shared - 2 * load) * arithmetic.call("expm1", -shared)


def _plain(values: Any) -> Any:
    return values if np.ndim(values) else float(values)
