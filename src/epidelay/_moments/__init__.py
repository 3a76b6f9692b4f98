"""Second moments of a linearised stochastic delay equation."""
