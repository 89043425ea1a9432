"""Planning a test system for a wanted CE, and the large-shape approximation."""

from geoprob.methods.planning.planner import plan

__all__ = ["plan"]
