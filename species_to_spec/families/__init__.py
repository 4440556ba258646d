"""The histories that explain real families. All here serves any kind of data on a family.

What is about gene trees is in genetrees/.
"""
