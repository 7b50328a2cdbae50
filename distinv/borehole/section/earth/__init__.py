"""What a section is made of: strata, their prior, and the plane layers under each position."""
