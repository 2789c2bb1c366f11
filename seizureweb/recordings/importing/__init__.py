"""Import has two stages: `plan` says what the files hold, and `store` keeps all of it or none."""
