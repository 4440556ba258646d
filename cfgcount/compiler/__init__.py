"""Spec → Program → System.

A Program keeps every token and alternative. A System is its equations with the tokens erased and
the sets and cycles lowered, and is what the engines count.
"""
