# How much tracer was spilled, and how fast does the river carry and spread it?
forward:
  target: model.py:Breakthrough
  arguments: {distance: 5}
method: esmda

parameters: # in the order of the model's columns
  mass: [1, 20]
  speed: {mean: 1.2, std: 0.2}
  dispersion: {distribution: log_uniform, low: 0.05, high: 2}

# Synthetic: mass 8, speed 1 and dispersion 0.4, plus this noise.
observations: {path: samples.csv, column: concentration}
noise: {absolute: 0.02}
