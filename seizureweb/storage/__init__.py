"""Files in the data folder: their places, versions, checksums and locks."""
