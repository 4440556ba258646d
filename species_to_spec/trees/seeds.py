"""Seeds for the random choices about a tree."""

from __future__ import annotations

import os
import random
from warnings import warn


def settled(seed: int | None) -> int:
    """The seed, or else a fresh one, with a note that says which."""
    if seed is None:
        seed = int.from_bytes(os.urandom(6))
        warn(f"drawn with --seed {seed}", stacklevel=4)
    return seed


def generator(seed: int, purpose: str) -> random.Random:
    """A generator that is independent of those of other purposes."""
    return random.Random(f"{purpose} {seed}")
