"""What sampling knows of sets and cycles: the order of their items, pairs, and distinct items."""
