"""Histories as text and as pictures."""
