"""Arrays, checks, streams, and loading the compiled module."""
