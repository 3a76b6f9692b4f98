"""The whole study as one HTML page."""
