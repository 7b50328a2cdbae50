# @package _global_
# The paper's experiments: each case, without and with model error, by both methods.
# The ++ lets a value on the command line take the place of one here.
hydra:
  sweeper:
    params:
      case: resistivity,joint,wide
      ++observations.source: proxy,simulator
      method: esmda,flexies
