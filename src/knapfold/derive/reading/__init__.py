"""From a function to its syntax tree, and what can be told from that tree alone."""
