"""The growth of the counts, from the singularities of the equations."""
