"""Lagrangian relaxation: the one bound that prunes every search, and ways to its multipliers."""
