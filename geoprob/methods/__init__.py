"""Methods from the literature, built on the three verbs."""
