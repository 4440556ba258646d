"""The histories that explain real families. All here serves any kind of data on a family.

What is about gene trees is in genetrees/, and about numbers of genes per species in profiles/.
"""
