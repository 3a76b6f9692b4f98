"""Reading case tables."""
