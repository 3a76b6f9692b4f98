"""Where long work runs, how it shows progress and how it is interrupted."""
