"""Inferring the forward model's error beside the parameters."""
