"""Speed, measured beside the peer. Run `make bench`."""
