# @package _global_
# Multifidelity with the model's error estimated, as one choice, so that a sweep can compare it.
method: {name: multifidelity}
model_error: {estimate: true}
