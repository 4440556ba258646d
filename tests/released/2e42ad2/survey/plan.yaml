format: 1
seed: 5
trees:
  - {shape: random, species: 9, count: 3}
  - {shape: caterpillar, species: 3}
models: [uDLT, rDL, model.yaml]
measures: {count: all, growth: [uDLT], score: [rDL], events: [uDLT]}
sizes: [4]
samples: 20
