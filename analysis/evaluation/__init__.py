"""Held-out tests: train by a protocol, and report the figures."""
