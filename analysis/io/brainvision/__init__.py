"""BrainVision recordings: a header, a file of samples and, optionally, markers."""
