"""Asymptotics, statistics of terminals, and the tuning of weights."""
