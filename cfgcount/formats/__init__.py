"""Objects, and their text."""
