"""CountEm: the size of a population from a systematic sample of quadrats."""
