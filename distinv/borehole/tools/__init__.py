"""Logging tools: their coils and channels, and the files that describe them."""
