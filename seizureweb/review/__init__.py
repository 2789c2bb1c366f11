"""The clinician's side: the patient's page, the worklist and verdicts."""
