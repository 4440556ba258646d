"""Spec → Program → System.

A Program keeps every label and alternative, and is what the samplers walk. A System is its
equations with the labels erased, and is what the engines count.
"""
