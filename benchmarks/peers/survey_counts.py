"""Runs the counting jobs of a plan in this one process. Usage: survey_counts.py PLAN EVERY

Takes every so-manyth job in a model that DLTcount has. Prints the seconds, and each job for
DLTcount.
"""

import gc
import json
import sys
import time

import cfgcount.grammar  # noqa: F401 (Imports are timed on neither side.)
from species_to_spec.survey.measures import measure
from species_to_spec.survey.plan import read_plan
from species_to_spec.survey.units import units

gc.set_threshold(200_000, 50, 1000)  # as in a worker
chosen = [
    u
    for u in units(read_plan(sys.argv[1]), set())
    if u.label.study == "counts" and "SL" not in u.label.model
]
seconds, jobs = 0.0, []
for unit in chosen[:: int(sys.argv[2])]:
    began = time.perf_counter()
    rows = measure(unit.job._replace(measures=("count",)))
    seconds += time.perf_counter() - began
    jobs.append([unit.newick, unit.label.model, rows[-1][3]])
print(json.dumps([seconds, jobs]))
