# @package _global_
# Resistivities and thicknesses, under the paper's informed prior.
name: joint
method: {bounds: clip} # the paper's rule
earth: {layers: 7, datum: 100}
parameters:
  log10_rh_1: {low: 0, high: 2.34, truth: 0.47712125471966244} # 3 ohm.m
  log10_rh_2: {low: 0, high: 2.34, truth: 1.6989700043360187} # 50 ohm.m
  log10_rh_3: {low: 0, high: 2.34, truth: 0.6020599913279624} # 4 ohm.m
  log10_rh_4: {low: 0, high: 2.34, truth: 2.0791812460476247} # 120 ohm.m
  log10_rh_5: {low: 0, high: 2.34, truth: 0.9030899869919435} # 8 ohm.m
  log10_rh_6: {low: 0, high: 2.34, truth: 1.4771212547196624} # 30 ohm.m
  log10_rh_7: {truth: 0.3010299956639812} # 2 ohm.m, known
  thickness_1: {low: 2, high: 10, truth: 5}
  thickness_2: {low: 0.3, high: 4, truth: 1.8}
  thickness_3: {low: 0.3, high: 4, truth: 1.5}
  thickness_4: {low: 7, high: 11, truth: 9}
  thickness_5: {low: 2, high: 7, truth: 4.5}
  thickness_6: {low: 4, high: 10, truth: 7}
