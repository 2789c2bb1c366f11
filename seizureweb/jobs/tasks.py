"""The one Celery task. What to do is in the job row."""

from seizureweb.celery import app
from seizureweb.jobs import running


@app.task(name="seizureweb.run_job")
def run_job(job_id: int) -> None:
    running.run(job_id)
    running.run_waiting()
