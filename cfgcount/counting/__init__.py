"""System → tables: the gmpy2 engine, the modular engine, bounds in floats, and the cache."""
