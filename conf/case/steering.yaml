# @package _global_
# A random lateral with gamma, the type log of a well nearby, and a target of 3 m to stay in.
defaults:
  - override /tool: propagation
name: steering
method: {name: section}
well: {positions: 150, step: 2}
type_log: {synthetic: true}
steering:
  target: [Target top, Target base]
  behind_bit: {gamma: 3, resistivity: 7}
