"""The whole installation in one file, whichever database it came from or goes to."""
