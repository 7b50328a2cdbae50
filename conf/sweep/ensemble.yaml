# @package _global_
# Has the posterior converged in the ensemble size?
hydra:
  sweeper:
    params:
      ++ensemble.size: 100,300,1000,3000,10000
      method: esmda,flexies
