"""Features, models, their evaluations, scores and alarms."""
