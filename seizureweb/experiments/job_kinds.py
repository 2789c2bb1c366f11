from seizureweb.jobs.kinds import JobKind

MEASURE = JobKind(
    "experiment", "Measure for an experiment", "seizureweb.experiments.tasks.measure", aside=True
)
