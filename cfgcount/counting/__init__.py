"""System → tables: the engines, bounds in floats, and the cost model that chooses among them."""
