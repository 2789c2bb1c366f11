import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest
from playwright.sync_api import expect

from tests.needs import ROOT
from tests.product import canvas
from tests.product.browsing import await_jobs, expect_start
from tests.product.installation import Installation


@pytest.fixture
def from_wheel(tmp_path):
    """A new environment that borrows our dependencies, and has the product from its wheel alone."""
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "-o", tmp_path, ROOT]
    subprocess.run(build, check=True, capture_output=True)
    home = tmp_path / "venv"
    venv.create(home)
    install = ["--python", home / "bin/python", "install", "--no-deps", "--no-index"]
    wheel = next(tmp_path.glob("*.whl"))
    subprocess.run([sys.executable, "-m", "pip", *install, wheel], check=True, capture_output=True)
    packages = Path(sysconfig.get_path("purelib", vars={"base": home}))
    (packages / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    return Installation(tmp_path, (str(home / "bin/seizureweb"),))


@pytest.mark.browser
def test_the_demo_works_from_a_wheel(from_wheel, visit):
    with from_wheel.serving("demo") as server:
        expert = visit(server, "expert")
        expert.get_by_role("link", name="Label 10 windows").first.click(timeout=420_000)
        expect(expert.get_by_role("button", name="Artifact")).to_be_enabled()

        clinician = visit(server, "clinician")
        clinician.goto("/alarms/?patient=1")
        clinician.get_by_role("link", name="Start reviewing").click()
        expect(clinician.get_by_role("button", name="Confirm seizure")).to_be_enabled()
        clinician.locator("h1 a").click()
        expect(clinician.locator(".js-plotly-plot").first).to_be_visible()

        await_jobs(visit(server, "admin"))
        clinician.goto("/patients/")
        clinician.get_by_role("link", name="sim-03", exact=True).click()
        for drawn in ("Reviewed", "Waiting", "Warning", "Risk", "Button press", "Medication"):
            expect(clinician.locator("#timeline")).to_contain_text(drawn)
        clinician.get_by_role("link", name="Models", exact=True).click()
        expect(clinician.locator(".headline").first).to_contain_text("false alarms an hour over")
        expect(clinician.locator(".headline").first).to_contain_text("(simulated)")
        expect(clinician.locator("#label-curves")).to_contain_text("AUC against labels (simulated)")
        clinician.add_init_script(canvas.NOTE_TEXTS)
        clinician.goto(clinician.url.replace("models", "eeg"))
        expect_start(clinician)
        assert canvas.names(clinician)[-1] == "ECG"
    assert [path.name for path in from_wheel.data_dir.iterdir()] == ["demo"]
