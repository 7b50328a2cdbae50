"""Config, commands and sweeps: the layer that wires the others together."""
