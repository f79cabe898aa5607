"""What the stages share while they run: limits, a cache, and the way to another process."""
