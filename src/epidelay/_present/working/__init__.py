"""The sections of a derivation, as blocks."""
