"""Fits of many unknowns with known derivatives: a sum of terms, its mode, and its curvature."""
