"""The parts of the search for characteristic roots."""
