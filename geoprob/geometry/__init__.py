"""Shapes, flats, lattices and grids: immutable values that state their own facts."""
