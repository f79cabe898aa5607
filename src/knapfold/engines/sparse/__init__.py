"""The engine for many counters that each have few steps: linear programs, cuts and diagrams."""
