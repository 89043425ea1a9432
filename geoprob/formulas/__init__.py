"""Stored formulas: the grammar of expressions and the catalogue's files. Nothing here derives."""
