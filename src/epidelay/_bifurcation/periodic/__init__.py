"""Periodic orbits: collocation on an adaptive mesh, continuation, and Floquet multipliers."""
