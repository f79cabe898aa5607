"""Automata with counters: what rules are derived into, and how they combine."""
