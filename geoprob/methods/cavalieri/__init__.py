"""Cavalieri sampling: sections along an axis, and systematic samples of a finite population."""
