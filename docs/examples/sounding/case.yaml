# A thin clay cap between resistive cover and basement. The data are synthetic.
forward: {target: "model.py:sounding"}
exact: {target: "model.py:sounding"}
derived: {target: "model.py:conclusions"}
method: multifidelity

parameters: # ohm.m and metres, by the mean and deviation of their natural logarithms
  rho_cover: {distribution: log_normal, mean: 4.6, std: 0.7, truth: 120}
  rho_clay: {distribution: log_normal, mean: 1.4, std: 0.5, truth: 3}
  rho_basement: {distribution: log_normal, mean: 5.7, std: 0.7, truth: 400}
  cover: {distribution: log_normal, mean: 6.7, std: 0.4, truth: 900}
  clay: {distribution: log_normal, mean: 4.6, std: 0.5, truth: 100}

noise: {absolute: 0.02}
