"""The stages of the default predictor, as plain arrays."""
