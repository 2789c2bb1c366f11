"""Takes chunks from devices, and stores them as a growing recording."""
