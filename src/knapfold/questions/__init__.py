"""The questions beyond the optimum, each a pass over circuits."""
