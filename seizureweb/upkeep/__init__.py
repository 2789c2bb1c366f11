"""What admins do to keep an installation sound: disk use, checks and erasure."""
