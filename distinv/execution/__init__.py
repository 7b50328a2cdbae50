"""Evaluation of forward models, in this process or on Ray."""
