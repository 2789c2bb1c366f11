"""Importing a folder of patient folders, or a BIDS root, as a cohort."""
