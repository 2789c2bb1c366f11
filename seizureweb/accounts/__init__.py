"""Users, their roles, care teams and API tokens."""
