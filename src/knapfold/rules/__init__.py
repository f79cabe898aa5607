"""Rules and objectives as users name them: built-in ones, text and functions."""
