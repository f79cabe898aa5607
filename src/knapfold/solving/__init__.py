"""A problem on its way through the stages, and the exact checks on what comes back."""
