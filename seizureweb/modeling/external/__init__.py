"""External models: window scores that were computed elsewhere, and uploaded as a table."""
