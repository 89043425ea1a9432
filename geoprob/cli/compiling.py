"""Saying, once, why a first run is slow."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from geoprob.cli.output import complain

_EVENT = "numba:compile"  # sent for a compilation, and not for a load from the cache


class _Watch:
    """Listens to numba from when it is imported. It hears of imports as a finder that never finds anything."""

    def __init__(self) -> None:
        self.events: Any = None
        self.said = False

    def find_spec(self, *_: object) -> None:
        events: Any = sys.modules.get("numba.core.event")
        if self.events is None and hasattr(events, "unregister"):
            methods = {"on_start": lambda *_: self.announce(), "on_end": lambda *_: None}
            self.events, self.listener = events, type("Notice", (events.Listener,), methods)()
            events.register(_EVENT, self.listener)

    def announce(self) -> None:
        if not self.said:
            self.said = True
            complain("note", "compiling on first use; later runs start sooner")


@contextmanager
def compile_notice() -> Iterator[None]:
    """Print one line on standard error if numba compiles anything. This does not import numba."""
    watch = _Watch()
    watch.find_spec()
    sys.meta_path.insert(0, watch)
    try:
        yield
    finally:
        sys.meta_path.remove(watch)
        if watch.events is not None:
            watch.events.unregister(_EVENT, watch.listener)
