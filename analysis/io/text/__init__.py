"""Recordings saved as text or CSV, a column per channel."""
