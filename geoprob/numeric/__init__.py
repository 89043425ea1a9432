"""`moments`: quadrature, lattice sums and precision control."""
