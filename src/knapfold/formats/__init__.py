"""Files as people have them, read into structures and problems."""
