"""Scores each stream as it grows, in a process of its own."""
