"""From a recording that nobody has read to a personal detector, in a browser."""

import pytest
from playwright.sync_api import expect

from tests.product.audit import faults
from tests.product.browsing import PASSWORD, api, await_jobs, expect_start, simulated, staff

SET_UP = staff(admin="admin") + simulated(
    "new", {"hours": 1, "seizures": 2, "channels": 4, "seed": 7}, file_hours=1
)


@pytest.mark.browser
def test_a_confirmed_candidate_and_ten_labels_give_a_personal_detector(installation, visit):
    installation.run("shell", "-c", SET_UP)
    with installation.serving() as server:
        page = visit(server, "admin", PASSWORD)
        await_jobs(page)
        page.goto("/patients/1/")
        expect(page.locator("#watch")).to_contain_text("Not personalized")
        page.goto("/patients/1/models/")
        expect(page.locator("#first-day")).to_contain_text("Raised by the general detector")
        expect(page.locator("#scores-1 .legend")).to_contain_text("Candidate")
        assert not faults(page)

        page.goto("/alarms/")
        page.get_by_role("link", name="Start reviewing").click()
        expect(page.locator("#subject")).to_contain_text("Not personalized")
        with page.expect_navigation():
            page.get_by_role("button", name="Confirm seizure").click()

        page.goto("/labeling/")
        page.get_by_role("link", name="Label 10 windows").click()
        expect_start(page, round(api(page, "windows/")[0]["onset_s"]))  # all 10 s are in sight
        for left in range(10, 0, -1):
            expect(page.locator("#position")).to_have_text(f"Round 1 · {left} open")
            page.get_by_role("button", name="No seizure").click()
        expect(page.locator("#position")).to_contain_text("Round 2")

        await_jobs(page)
        page.goto("/patients/1/")
        page.get_by_role("link", name="A personal detector is ready").click()
        page.locator("#first-day").get_by_role("button", name="Activate").click()
        expect(page.locator("#safety-net")).to_contain_text("general detector stays on")
        await_jobs(page)
