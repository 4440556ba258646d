"""The objects of one size in order: enumerate, rank and unrank."""
