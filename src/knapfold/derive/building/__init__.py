"""From the explored paths to machines, counters and limits."""
