# @package _global_
# The three methods on one problem, with the tool's own noise, and the last with model error too.
noise: {scale: 1}
hydra:
  sweeper:
    params:
      method: esmda,flexies,multifidelity,multifidelity_error
