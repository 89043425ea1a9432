"""What marks a target as a random set."""

from geoprob.geometry.value import Value


class Model(Value):
    """A stationary random set. As a target it brings a covariance, and the probe is the window that sees it."""
