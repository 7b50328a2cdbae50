"""Layered earths, well paths, EM tools, and the models that predict their logs."""
