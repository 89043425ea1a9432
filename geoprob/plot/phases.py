"""A picture of a two-phase material."""

from typing import Any

import numpy as np
from matplotlib.colors import LinearSegmentedColormap

from geoprob.plot.figure import BLUE, figure_and_axes


def phases_figure(pixels: np.ndarray, extent: Any, ax: Any = None, *, colour: str = BLUE, origin: Any = "lower") -> Any:
    """Pixels indexed [y, x] over `extent`, which is (left, right, bottom, top)."""
    figure, ax = figure_and_axes(ax, size=(4.6, 4.4))
    colours = LinearSegmentedColormap.from_list("phases", ["white", colour])
    step = max(pixels.shape) // 3000 + 1
    ax.imshow(pixels[::step, ::step].view(np.uint8), colours, vmin=0, vmax=1, extent=tuple(extent), origin=origin)
    ax.spines[:].set_visible(True)
    return figure
