from seizureweb.jobs.kinds import JobKind

SEAL = JobKind("seal", "Complete a streamed recording", "seizureweb.live.intake.growing.seal")
