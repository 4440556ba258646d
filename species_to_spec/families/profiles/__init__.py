"""Families known by their profiles: the number of genes in each species."""
