"""geoprob: how precise is this geometric sampling design on this shape?

The public interface is listed in `__init__.pyi`. Each name is imported when first used, so that the command line
starts without sympy or numba. The subpackages that hold the names are internal.
"""

import lazy_loader

from geoprob.moved import register as _register_moved

__version__ = "0.5.0"

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
_register_moved()
