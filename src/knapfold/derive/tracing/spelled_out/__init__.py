"""Python's own functions and methods, as loops. They are traced, and never run."""
