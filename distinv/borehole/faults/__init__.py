"""What a fault adds to the logs of plane layers: a 2.5-D simulator, and a network for it."""
