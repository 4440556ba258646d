"""Many trees, many models: a plan, its jobs, the table and the figures."""
