"""Arrays in, arrays out: compiled loops, lambdified formulas and arithmetic at any precision."""
