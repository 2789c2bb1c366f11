"""A patient's course over time, and their report."""
