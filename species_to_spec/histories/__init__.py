"""A sampled object seen as a gene history: its checks, its writers and its picture."""
