"""From an automaton and a structure to circuits."""
