"""Trains the general detector's network. Only this package needs PyTorch, and it is not shipped."""
