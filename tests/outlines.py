"""Seeded outlines as rough as real ones, for tests and benchmarks."""

import numpy as np

import geoprob as gp


def coast(edges, seed=0):
    """A simple closed curve about 2 across, wiggly at every scale, as a border on a map is."""
    rng = np.random.default_rng(seed)

    def noise(power):
        k = np.arange(1, edges // 2 + 1)
        wave = np.fft.irfft(np.r_[0, np.exp(2j * np.pi * rng.random(len(k))) / np.maximum(k, 3) ** power], edges)
        return wave / abs(wave).max()

    angle = 2 * np.pi * np.arange(edges) / edges
    radius = 1 + 0.3 * noise(1.35)
    angle = angle + 0.5 * (radius - 1)  # a twist keeps it simple, and gives it overhangs
    return gp.Polygon(radius[:, None] * np.column_stack([np.cos(angle), np.sin(angle)]))
