"""Lineal analysis of a two-phase material (Downie 1991, sections 3.4 to 3.7)."""
