"""Pictures as lists of shapes. A template turns them into SVG, and escapes their text."""
