"""For one counter whose steps come in a few sizes: nearby totals become one control state."""
