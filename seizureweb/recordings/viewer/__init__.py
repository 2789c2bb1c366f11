"""What the EEG viewer shows, and what a clinician marks in it."""
