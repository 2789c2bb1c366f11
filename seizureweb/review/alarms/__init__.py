"""Reviewing alarms: the worklist, why one was raised, and verdicts."""
