"""Import has two stages: `planning` says what files hold, and `store` keeps all of it or none."""
