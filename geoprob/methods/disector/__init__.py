"""Disector designs for the number of particles (Downie 1991, section 2.5)."""
