"""Patients as a BIDS dataset, which is SzCORE's reference, and their alarms as its hypothesis."""
