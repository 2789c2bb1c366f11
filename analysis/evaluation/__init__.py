"""Folds, window and event metrics, and the level of chance."""
