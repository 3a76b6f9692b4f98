"""The parts of the search for equilibria."""
