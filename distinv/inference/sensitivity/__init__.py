"""Which conclusions rest on the prior: from one run, or across the jobs of a sweep."""
