"""Derivations by sympy, from definitions."""
