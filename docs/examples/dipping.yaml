# A horizontal well through dipping, anisotropic beds. With no observations.path, data are simulated.
method: multifidelity
noise: {scale: 1}
well: {inclination: 88, measured_depth: 2000, vertical_depth: 1500, step: 3, positions: 30}
parameters:
  log10_rh_1: {low: 0, high: 2.3, truth: 0.4}
  log10_rh_2: {low: 0, high: 2.3, truth: 1.3}
  log10_rh_3: {low: 0, high: 2.3, truth: 0.7}
  thickness_1: {low: 0.5, high: 5, truth: 2}
  thickness_2: {low: 0.5, high: 8, truth: 4}
  anisotropy_1: {distribution: log_uniform, low: 1, high: 10, truth: 2}
  anisotropy_2: {distribution: log_uniform, low: 1, high: 10, truth: 4}
  dip: {low: -8, high: 8, truth: -3}
