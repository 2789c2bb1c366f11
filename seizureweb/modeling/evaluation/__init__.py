"""Evaluations, comparisons and studies, and their results as tables and sentences."""
