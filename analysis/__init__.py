"""Seizure detection and prediction from EEG, usable without the web application."""
