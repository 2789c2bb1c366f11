"""Training and storing a patient's models, the first-day detectors included."""
