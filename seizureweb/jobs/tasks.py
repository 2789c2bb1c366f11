"""The one Celery task. What to do is in the job row."""

from seizureweb.celery import app
from seizureweb.jobs import broker, running


@app.task(name=broker.RUN_JOB)
def run_job(job_id: int) -> None:
    running.run(job_id)
    running.run_waiting()
