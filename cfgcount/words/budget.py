"""A bound on work that cannot be forecast. It counts steps, so no result depends on a clock."""

from __future__ import annotations

STEP_SECONDS = 1e-6  # measured on parses and diagrams of JSON, TOML and ambiguous grammars


class Exhausted(Exception):
    """The work needs more steps than it was given."""


class Budget:
    def __init__(self, steps: float) -> None:
        self.steps = steps
        self.spent = 0

    def spend(self, steps: int) -> None:
        """Raises Exhausted once the total is past the budget."""
        self.spent += steps
        if self.spent > self.steps:
            raise Exhausted
