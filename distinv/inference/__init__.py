"""Priors, noise, smoothers and scores, on plain arrays."""
