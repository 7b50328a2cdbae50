"""The path of a well, from its directional survey."""
