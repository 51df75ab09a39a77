"""IQ files and pipes. What cannot be read raises ValueError or OSError, and says why."""
