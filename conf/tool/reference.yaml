# A generic tool with the paper's mix of four shallow and nine deep logs.
name: reference

coils: # metres ahead of the measure point
  T1: 0.889
  T2: -0.889
  R1: 0.1016
  R2: -0.1016
  TA: -0.5
  RA: 0.5
  RA_HIGH: {offset: 0.5, direction: high_side}
  TD: -6
  RD1: 6
  RD2: 11
  RD_HIGH: {offset: 6, direction: high_side}

channels: # a ratio is [transmitter, receiver, reference receiver]; several are averaged
  ATT_2M: {reading: attenuation, frequency: 2.0e+6, ratios: [[T1, R1, R2], [T2, R2, R1]], noise: 0.02}
  PHA_2M: {reading: phase, frequency: 2.0e+6, ratios: [[T1, R1, R2], [T2, R2, R1]], noise: 0.15}
  ATT_400K: {reading: attenuation, frequency: 4.0e+5, ratios: [[T1, R1, R2], [T2, R2, R1]], noise: 0.005}
  PHA_400K: {reading: phase, frequency: 4.0e+5, ratios: [[T1, R1, R2], [T2, R2, R1]], noise: 0.06}
  AZI_400K: {reading: imaginary, frequency: 4.0e+5, ratios: [[TA, RA_HIGH, RA]], noise: 0.001}
  DATT_20K: {reading: attenuation, frequency: 2.0e+4, ratios: [[TD, RD1, RD2]], noise: 0.03}
  DPHA_20K: {reading: phase, frequency: 2.0e+4, ratios: [[TD, RD1, RD2]], noise: 0.3}
  DRE_20K: {reading: real, frequency: 2.0e+4, ratios: [[TD, RD_HIGH, RD1]], noise: 0.004}
  DIM_20K: {reading: imaginary, frequency: 2.0e+4, ratios: [[TD, RD_HIGH, RD1]], noise: 0.003}
  DATT_50K: {reading: attenuation, frequency: 5.0e+4, ratios: [[TD, RD1, RD2]], noise: 0.06}
  DPHA_50K: {reading: phase, frequency: 5.0e+4, ratios: [[TD, RD1, RD2]], noise: 0.5}
  DRE_50K: {reading: real, frequency: 5.0e+4, ratios: [[TD, RD_HIGH, RD1]], noise: 0.006}
  DIM_50K: {reading: imaginary, frequency: 5.0e+4, ratios: [[TD, RD_HIGH, RD1]], noise: 0.003}
