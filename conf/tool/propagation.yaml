# A generic compensated propagation tool: two spacings, two frequencies, eight curves.
name: propagation

coils: # metres ahead of the measure point
  T1: 0.889
  T2: -0.889
  T3: 0.5842
  T4: -0.5842
  R1: 0.1016
  R2: -0.1016

channels:
  ATT_2M_LONG: {reading: attenuation, frequency: 2.0e+6, ratios: [[T1, R1, R2], [T2, R2, R1]], noise: 0.02}
  PHA_2M_LONG: {reading: phase, frequency: 2.0e+6, ratios: [[T1, R1, R2], [T2, R2, R1]], noise: 0.15}
  ATT_400K_LONG: {reading: attenuation, frequency: 4.0e+5, ratios: [[T1, R1, R2], [T2, R2, R1]], noise: 0.005}
  PHA_400K_LONG: {reading: phase, frequency: 4.0e+5, ratios: [[T1, R1, R2], [T2, R2, R1]], noise: 0.06}
  ATT_2M_SHORT: {reading: attenuation, frequency: 2.0e+6, ratios: [[T3, R1, R2], [T4, R2, R1]], noise: 0.02}
  PHA_2M_SHORT: {reading: phase, frequency: 2.0e+6, ratios: [[T3, R1, R2], [T4, R2, R1]], noise: 0.15}
  ATT_400K_SHORT: {reading: attenuation, frequency: 4.0e+5, ratios: [[T3, R1, R2], [T4, R2, R1]], noise: 0.005}
  PHA_400K_SHORT: {reading: phase, frequency: 4.0e+5, ratios: [[T3, R1, R2], [T4, R2, R1]], noise: 0.06}
