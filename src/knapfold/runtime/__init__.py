"""What the stages share while they run: limits, a cache, serialisation and the like."""
