# Which shapes have the least and the greatest growth, and how fast those two grow.
format: 1
title: Growth and shape

studies:
  - name: every-shape
    trees:
      - {shape: all, species: 2-16}
    models: [uDL, uDLT]
    measures: [growth]

  - name: extremes
    trees:
      - shape: caterpillar
        species: &species [2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128, 192, 256, 384, 512, 768, 1000]
      - shape: balanced
        species: *species
    models: [uDL, uDLT]
    measures: [growth]
