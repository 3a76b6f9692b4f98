"""Itô equations with delays, solved for many paths at once."""
