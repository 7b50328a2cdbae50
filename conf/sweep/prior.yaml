# @package _global_
# Which parameters follow the prior, and which the data?
hydra:
  sweeper:
    params:
      ++prior.width: 0.6,0.8,1.0
      ++prior.shift: -0.05,0.0,0.05
      method: esmda,flexies
