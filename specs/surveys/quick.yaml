# A little of everything, in a few seconds.
format: 1
title: A quick survey
seed: 1

trees:
  - {shape: caterpillar, species: 4-7}
  - {shape: random, species: 4-7, count: 5}
  - {file: ../apes.nwk}
rankings: 2
models: [uDL, uDLT, rDLT]
sizes: [12]
measures:
  count: all
  estimate: all
  growth: all
  score: [uDL, uDLT]
  events: [uDLT]
samples: 200
ratios: [uDLT/uDL]
