"""Scores, and the alarms that follow from them."""
