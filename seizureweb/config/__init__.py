"""Environment variables, and opening an installation."""
