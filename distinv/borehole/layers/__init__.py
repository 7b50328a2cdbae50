"""Plane layers, as a fixed list of named parameters."""
