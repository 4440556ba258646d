"""Species trees: read, check, rank, slice and generate."""
