# One transmitter, two receivers, and a third that points at the high side of the hole.
coils:
  T: -1.2
  NEAR: -0.1
  FAR: 0.15
  UP: {offset: 0.15, direction: high_side}
channels:
  ATT: {reading: attenuation, frequency: 1.0e+6, ratios: [[T, NEAR, FAR]], noise: 0.02}
  PHA: {reading: phase, frequency: 1.0e+6, ratios: [[T, NEAR, FAR]], noise: 0.1}
  GEO: {reading: imaginary, frequency: 1.0e+6, ratios: [[T, UP, FAR]], noise: 0.002}
