"""Reports that a clinician writes and signs."""
