"""Training and storing a patient's models, the general detector included."""
