"""Observations, their noise, and the error of the model that predicts them."""
