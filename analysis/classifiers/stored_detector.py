"""The stages of the default detector, as plain arrays."""
