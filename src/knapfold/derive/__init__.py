"""From a Python function to an automaton: fusion, tupling and the cut."""
