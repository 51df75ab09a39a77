"""Experiments with ideal synchronisation, a word or a packet at a time."""
