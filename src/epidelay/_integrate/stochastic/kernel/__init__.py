"""The stochastic stepper as Numba kernels. Only `layout` may be imported at run time."""
