"""The patient's page and report, in a browser."""

import pytest
from playwright.sync_api import expect

from tests.product.browsing import QUEUE_TRAINING, await_jobs, eventually


@pytest.mark.browser
def test_a_threshold_is_tried_by_keyboard_and_the_report_shows_traces(installation, visit):
    installation.run("simulate", "--patient", "s", "--hours", 1.5, "--seizures", 2, "--channels", 4)
    point = ("--set", "operating_point=0.5")
    installation.run("train", "--patient", "s", "--method", "detect", *point, "--activate")
    with installation.serving() as server:
        page = visit(server, "admin")
        await_jobs(page)
        page.goto("/patients/1/course/")
        page.locator("#by-hour .main-svg").first.wait_for()
        assert page.locator("#by-hour").evaluate("e => e.data[0].y.reduce((a, b) => a + b)") == 2
        page.goto("/patients/1/models/")
        page.locator(".threshold").wait_for()
        page.get_by_text("Try another threshold").press("Enter")
        status = page.locator(".threshold [role=status]")
        expect(status).to_contain_text("In use, 0.5: catches 2 of 2")

        page.get_by_role("slider").press("End")
        expect(status).to_contain_text("At 1: catches 0 (now 2) of 2")
        expect(page.locator("[data-go] .tag.seizure")).to_have_count(2)
        expect(page.locator("#scores-1 .legend")).to_contain_text("Would go")
        page.keyboard.press("PageDown")
        expect(status).to_contain_text("At 0.9:")
        with page.expect_navigation():
            page.get_by_role("button", name="Train at this threshold").press("Enter")
        expect(page.get_by_text("operating_point = 0.9")).to_be_visible()

        await_jobs(page)
        page.goto("/labeling/1/")
        expect(page.locator(".js-plotly-plot").first.locator(".xtick")).to_have_text(["0", "1"])

        page.goto("/patients/1/report/")
        expect(page.get_by_text("2 confirmed seizures in 1.5 h")).to_be_visible()
        widths = page.locator("figure img").evaluate_all("all => all.map(i => i.naturalWidth)")
        assert widths == [900, 900]
        page.emulate_media(media="print")
        expect(page.get_by_role("navigation")).to_be_hidden()


@pytest.mark.browser
def test_a_finished_job_reloads_the_page_only_once_the_threshold_is_closed(installation, visit):
    installation.run("simulate", "--patient", "s", "--hours", 1.5, "--seizures", 2, "--channels", 4)
    installation.run("train", "--patient", "s", "--method", "detect", "--activate")
    score = "from seizureweb.jobs.running import run_waiting; run_waiting()"
    installation.run("shell", "-c", score + QUEUE_TRAINING)
    with installation.serving(SEIZUREWEB_WORKERS="0") as server:
        page = visit(server, "admin")
        page.goto("/patients/1/models/")
        page.get_by_text("Try another threshold").click()
        page.get_by_role("slider").press("End")
        status = page.locator(".threshold [role=status]")
        expect(status).to_contain_text("At 1:")

        with installation.working():
            # The page asks again only if it did not obey the first reply.
            for _ in range(2):
                page.wait_for_event("response", lambda reply: "hx-refresh" in reply.headers)
            expect(status).to_contain_text("At 1:")
            with page.expect_navigation():
                page.get_by_text("Try another threshold").click()


@pytest.mark.browser
def test_a_finished_job_does_not_call_back_someone_who_has_followed_a_link(installation, visit):
    job = 'Job.objects.create(patient_id=Patient.objects.create(code="p").pk, kind="train")'
    installation.run("shell", "-c", job)
    with installation.serving(SEIZUREWEB_WORKERS="0") as server:
        page, held, reloads = visit(server, "admin"), [], []
        page.route("**/results/", lambda route: held.append(route))
        page.goto("/patients/1/")
        page.on("request", lambda request: request.url == page.url and reloads.append(request))
        page.get_by_role("link", name="Results").click(no_wait_after=True)
        eventually(page, lambda: len(held), 1)

        finished = {"HX-Refresh": "true"}
        page.route("**/jobs/?done=*", lambda route: route.fulfill(headers=finished))
        page.wait_for_event("response", lambda reply: "hx-refresh" in reply.headers)
        page.wait_for_event("request", lambda request: "/patients/1/" in request.url)
        assert not reloads
        held[0].continue_()
        expect(page).to_have_url("/results/")
