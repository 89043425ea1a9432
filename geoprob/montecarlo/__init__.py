"""Monte Carlo, the independent witness: place the probe, intersect, measure."""
