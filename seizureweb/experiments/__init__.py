"""Frozen comparisons of methods on a cohort."""
