# The experiments of Chauve, Ponty and Wallner, with exact growths and exact distributions.
format: 1
title: The paper's study
seed: 1

studies:
  - name: counts
    trees:
      - {shape: caterpillar, species: 3-25}
      - {shape: balanced, species: 3-25}
      - {shape: random, species: 3-25, count: 98}
    rankings: 10
    models: [uDL, uDLT, rDL, rDLT, rDT-SL]
    sizes: [10, 30, 50]
    measures:
      count: all
      estimate: all
      growth: [uDL, uDLT, rDLT]
    ratios: [uDLT/uDL, rDLT/rDL]

  - name: events
    trees:
      - {shape: random, species: 16, count: 50}
    models: [uDL, uDLT]
    sizes: [30]
    measures: [score, events]
    samples: 10000
