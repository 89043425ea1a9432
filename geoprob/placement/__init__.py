"""Placing one shape on another: where they meet, and how much. Nothing here knows a covariogram."""
