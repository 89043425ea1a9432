"""Vectors and rotations with exact coordinates."""

from collections.abc import Collection

import sympy

from geoprob.annotations import Quantity
from geoprob.geometry.design import Design
from geoprob.geometry.value import exact


def vector(items: Collection[Quantity], space: int = 0) -> sympy.Matrix:
    """Exact coordinates, with zeros added up to `space`."""
    return sympy.Matrix([*map(exact, items), *[0] * (space - len(items))])


def length(x: sympy.Matrix) -> sympy.Expr:
    return square_root(x.dot(x))


def square_root(square: sympy.Expr) -> sympy.Expr:
    """With common factors taken out, and with sin² + cos² made 1."""
    square = square.expand()
    by_cosines = square.xreplace({sine**2: 1 - sympy.cos(*sine.args) ** 2 for sine in square.atoms(sympy.sin)}).expand()
    shorter = min(square, by_cosines, key=lambda total: len(sympy.Add.make_args(total)))
    return sympy.sqrt(sympy.factor_terms(shorter))


def rotation_of(design: Design) -> sympy.Matrix:
    """The matrix that takes the probe's frame to the target's."""
    return sympy.Matrix(design.rotation(sympy.cos, sympy.sin))
