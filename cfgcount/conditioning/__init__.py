"""Program + data → the objects that fit the data.

A table by size asks in how many ways a class makes n atoms. Conditioning asks the same of each
*part* of some data. parts.py lists the parts and their splits, and rules.py puts the program in a
form with at most two operands a rule. chart.py finds the least cost of each node on each part, and
keeps what attains it as a *forest*. Counts, means, samples and supports all come from that forest.

The parts of a vector are exponentially many. Where classes keep to atoms of their own, there is
another way to the forest: moves.py, powers.py, grids.py and power_chart.py, in that order.
"""
