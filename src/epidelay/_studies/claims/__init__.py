"""A paper's claims: how they are written, and how each gets its verdict."""
