"""Samples of B, in process.

Usage: tree_samples.py TOOL LOW HIGH COUNT. Prints the seconds for each, and a size.

cfgcount writes each tree as text, and usainboltz builds it as tuples. cfgcount's time includes its
set-up.
"""

import io
import json
import os
import sys
import time

tool, (low, high, count) = sys.argv[1], map(int, sys.argv[2:])
if tool == "cfgcount":
    import cfgcount

    def write(file: io.BufferedIOBase, count: int) -> None:
        tolerance = (high - low) / (high + low)
        cfgcount.compile("B = Z + B*B").write_samples(
            file, (low + high) // 2, count, seed=1, tolerance=tolerance
        )

    write(first := io.BytesIO(), 1)
    size = first.getvalue().count(b"Z")
    began = time.perf_counter()
    with open(os.devnull, "wb") as nowhere:
        write(nowhere, count)
else:
    from usainboltz import Atom, Generator, Grammar, RuleName

    z, b = Atom(), RuleName()
    generator = Generator(Grammar({b: z + b * b}), b, singular=True)
    began = time.perf_counter()
    for _ in range(count):
        size = generator.sample((low, high)).sizes[z]
print(json.dumps([(time.perf_counter() - began) / count, size]))
