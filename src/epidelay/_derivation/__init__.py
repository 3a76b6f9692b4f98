"""The stability analysis as it is done by hand: polynomials, Routh-Hurwitz conditions and critical delays."""
