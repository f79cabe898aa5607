"""The engine for one counter of modest range: dense tables by total, on a growing core."""
