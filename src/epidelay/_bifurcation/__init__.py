"""Continuation: thresholds, normal forms, two-parameter maps and periodic orbits."""
