"""A stored patient's features: computed once, and kept in files."""
