"""Families that are given as gene trees: `cfgcount reconcile`, and `reconcile` in Python."""
