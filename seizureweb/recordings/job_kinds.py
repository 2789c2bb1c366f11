from seizureweb.jobs.kinds import JobKind

EXAMINE = JobKind("examine", "Read the files", "seizureweb.recordings.tasks.examine")
EXAMINE_COHORT = JobKind(
    "examine-cohort", EXAMINE.title, "seizureweb.recordings.cohort_import.examining.examine"
)
IMPORT = JobKind("import", "Import", "seizureweb.recordings.tasks.import_upload")
SIMULATE = JobKind("simulate", "Simulate EEG", "seizureweb.recordings.tasks.simulate")
TRENDS = JobKind("trends", "Compute trends", "seizureweb.recordings.viewer.trends.compute")
STAY_TRENDS = JobKind(
    "stay-trends", TRENDS.title, "seizureweb.recordings.viewer.stay_trends.compute"
)
