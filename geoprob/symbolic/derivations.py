"""The modules that derive the catalogue. Each has `entries()`, and `checks()` for what they are held against."""

from importlib import import_module
from importlib.util import find_spec
from typing import Any

from geoprob.errors import unknown_name

# A module may look up the entries of those before it.
MODULES = ("covariograms", "erosions", "polygons", "first_moments", "second_moments", "models", "cavalieri")


def modules(only: str | None = None) -> list[Any]:
    if only is not None and only not in MODULES:
        raise unknown_name("part of the catalogue", only, MODULES)
    names = [f"geoprob.symbolic.{name}" for name in MODULES if only in (None, name)]
    return [import_module(name) for name in names if find_spec(name)]
