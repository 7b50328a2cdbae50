"""Checks of a model before a run, and of its posterior afterwards."""
