"""Finding a well in a type log."""
