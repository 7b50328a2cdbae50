# @package _global_
# The paper's experiments: each case, without and with model error, by both methods.
hydra:
  sweeper:
    params:
      case: resistivity,joint,wide
      observations.source: proxy,simulator
      method: esmda,flexies
