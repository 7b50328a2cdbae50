"""How strata are fitted to logs: the terms of the fit, growth along the well, and sampling."""
