"""Least costs, counts and branch means of profiles under uDL, by plain loops over gmpy2 numbers.

Usage: profile_loop.py JOB.json, which has `children` (of each node, in preorder) and `profiles`
(the genes at each node, 0 at inner ones). It prints its seconds and its answers as JSON.

The recurrences are the quadratic ones that cfgcount derives. A cell is a cost and a count of the
ways in which some copies make all genes below a node:

    top[m]      m copies at the top of the branch: copying[m][0]
    copying[p][d]   p may still duplicate, and d will not
    bottom[j]   j copies at its lower end
    sending[p][d]   p go left and perhaps right too, and d go right alone: the right child's share
"""

import json
import sys
import time
from collections import defaultdict
from math import inf

from gmpy2 import comb, mpq, mpz

DUPLICATION, LOSS = 2, 1
NONE, ONE = (inf, mpz(0)), (0, mpz(1))


def either(free, paid, price):
    """The better of two cells, or their sum if they tie. The second costs `price` more."""
    cost = paid[0] + price
    if free[0] < cost:
        return free
    return (cost, paid[1]) if cost < free[0] else (cost, free[1] + paid[1])


def speciations(j, left, sending):
    """For each number of the j copies that go left: that number, a cost and a count."""
    for a in range(min(j + 1, len(left))):
        if j - a < len(sending[0]):
            (cost, count), (other_cost, other_count) = left[a], sending[a][j - a]
            if count and other_count:
                yield a, cost + other_cost + LOSS * (j - a), comb(j, a) * count * other_count


def inside(children, genes):
    tops, tables = {}, {}
    for node in reversed(range(len(children))):
        sending = None
        if children[node]:
            left, right = (tops[child] for child in children[node])
            sending = [right]
            for _ in left[1:]:
                row = [*sending[-1], NONE]
                sending.append([either(row[d + 1], row[d], LOSS) for d in range(len(right))])
            bottom = [NONE] * (len(left) + len(right) - 1)
            for j in range(len(bottom)):
                for _, cost, count in speciations(j, left, sending):
                    bottom[j] = either(bottom[j], (cost, count), 0)
        else:
            bottom = [NONE] * genes[node] + [ONE]
        n = len(bottom) - 1
        copying = [[*bottom, NONE]] + [[NONE] * (n + 2 - p) for p in range(1, n + 2)]
        for copies in reversed(range(1, n + 1)):
            for p in range(1, copies + 1):
                d = copies - p
                copying[p][d] = either(copying[p - 1][d + 1], copying[p + 1][d], DUPLICATION)
        tops[node] = [row[0] for row in copying[: n + 1]]
        tables[node] = sending, copying
    return tops, tables


def share(cost, count, whole):
    return float(mpq(count, whole[1])) if cost == whole[0] else 0


def down_the_branch(copying, entering, means):
    """From the chances of each number of copies at the top to those at the bottom."""
    flows = defaultdict(float, {(m, 0): flow for m, flow in entering.items()})
    for copies in range(1, len(copying)):
        for p in range(copies, 0, -1):
            d = copies - p
            if flow := flows.get((p, d)):
                flows[p - 1, d + 1] += flow * share(*copying[p - 1][d + 1], copying[p][d])
                cost, count = copying[p + 1][d]
                copied = flow * share(cost + DUPLICATION, count, copying[p][d])
                flows[p + 1, d] += copied
                means["duplications"] += copied
    return {d: flow for (p, d), flow in flows.items() if flow and not p}


def to_the_right(sending, flows, means):
    """From the chances of the cells of `sending` to those of the right child's copies."""
    for p in reversed(range(1, len(sending))):
        for d, cell in enumerate(sending[p]):
            if flow := flows.get((p, d)):
                cost, count = sending[p - 1][d]
                lost = share(cost + LOSS, count, cell)
                flows[p - 1, d] += flow * lost
                flows[p - 1, d + 1] += flow * (1 - lost)
                means["losses"] += flow * lost
    return {d: flow for (p, d), flow in flows.items() if flow and not p}


def solve(children, genes, branches):
    tops, tables = inside(children, genes)
    origins = [node for node, top in tops.items() if len(top) == sum(genes) + 1]
    best = NONE
    for node in origins:
        best = either(best, tops[node][1], 0)
    entering = [defaultdict(float) for _ in children]
    for node in origins:
        entering[node][1] = share(*tops[node][1], best)
        branches[node]["origins"] += entering[node][1]
    for node, pair in enumerate(children):
        sending, copying = tables[node]
        leaving = down_the_branch(copying, entering[node], branches[node])
        branches[node]["genes"] += sum(j * flow for j, flow in leaving.items())
        if pair:
            left, right = pair
            flows = defaultdict(float)
            for j, flow in leaving.items():
                for a, cost, count in speciations(j, tops[left], sending):
                    part = flow * share(cost, count, copying[0][j])
                    entering[left][a] += part
                    flows[a, j - a] += part
                    branches[left]["losses"] += part * (j - a)
            for m, flow in to_the_right(sending, flows, branches[right]).items():
                entering[right][m] += flow
    return best[0], str(best[1])


def main():
    with open(sys.argv[1]) as file:
        job = json.load(file)
    began = time.perf_counter()
    columns = "origins", "duplications", "losses", "genes"
    branches = [dict.fromkeys(columns, 0.0) for _ in job["children"]]
    rows = [solve(job["children"], genes, branches) for genes in job["profiles"]]
    print(json.dumps([time.perf_counter() - began, [rows, branches]]))


if __name__ == "__main__":
    main()
