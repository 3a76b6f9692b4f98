"""The deterministic stepper, as Numba kernels on raw memory. `layout` alone is safe to import."""
