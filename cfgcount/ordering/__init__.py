"""The objects of one size in order: enumerate, rank and unrank. docs/order.md defines the order.

    index ─ unranking.py ─► trace        text ─ words.py, forest.py ─► forest ─ ranking.py ─► index

Both ways go one node at a time, by the order of that kind of node: unions.py, sets.py, cycles.py
or labelled.py. order.py holds those, and the counts that they rest on.
"""
