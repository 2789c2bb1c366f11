"""Nearest-neighbour votes."""
