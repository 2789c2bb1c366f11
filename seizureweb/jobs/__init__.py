"""Background work. The job row is the truth, and the broker only wakes a worker."""
