"""Time stepping: history, breakpoints, and explicit, stiff and stochastic methods."""
