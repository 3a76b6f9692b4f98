"""Studies built on the numerics: claims, fitting, control and sweeps."""
