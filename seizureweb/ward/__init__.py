"""The ward page, and telling the care team of an alarm."""
