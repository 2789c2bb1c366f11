"""Background work. The job row is the truth, and the broker a doorbell."""
