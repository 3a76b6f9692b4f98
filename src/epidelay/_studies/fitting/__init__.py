"""Estimating parameters from case data, with intervals."""
