# @package _global_
# How does the posterior respond to the noise level?
hydra:
  sweeper:
    params:
      ++noise.scale: 0.1,0.3,1,3,10
      method: esmda,flexies
