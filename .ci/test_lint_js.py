"""The checks of JavaScript can fail. Each test adds a file to a copy of static/js."""

import runpy
import shutil
import subprocess
import sys

import pytest

from tests.hardship.upgrade.releases import released_commits
from tests.needs import ROOT

SCRIPT = ROOT / ".ci" / "lint_js.py"
GOOD = """\
import { ApiError } from "../api.js";

/** @param {number} status */
export function refusal(status) {
  return new ApiError(document.title, status.toFixed());
}
"""


def checked(folder, source):
    shutil.copytree(ROOT / "static/js", folder / "static/js")
    for name in ("biome.json", "package.json", "tsconfig.json"):
        shutil.copy(ROOT / name, folder)
    (folder / "static/js/scratch").mkdir()
    (folder / "static/js/scratch/new.js").write_text(source)
    result = subprocess.run([sys.executable, SCRIPT], cwd=folder, capture_output=True, text=True)
    return result.returncode, result.stdout + result.stderr


def test_a_good_file_passes_although_it_imports_an_untyped_one(tmp_path):
    status, said = checked(tmp_path, GOOD)
    assert status == 0, said


@pytest.mark.parametrize(
    ("before", "after", "report"),
    [
        ("  return", "  debugger;\n  return", "lint/suspicious/noDebugger"),
        ("  return", "  const unused = 1;\n  return", "lint/correctness/noUnusedVariables"),
        ("{number}", "{string}", "Property 'toFixed' does not exist"),
        ("/** @param {number} status */", "", "implicitly has an 'any' type"),
        ("document.title", 'document.querySelector("h1").id', "possibly 'null'"),
        ("ApiError", "NoSuchError", "has no exported member"),
    ],
    ids=["lint error", "lint warning", "type error", "no JSDoc type", "null", "wrong import"],
)
def test_a_faulty_file_fails(tmp_path, before, after, report):
    status, said = checked(tmp_path, GOOD.replace(before, after))
    assert status == 1
    assert report in said and "scratch/new.js" in said


def test_only_files_of_the_first_release_are_unchecked():
    command = ["git", "ls-tree", "-r", "--name-only", released_commits()[0], "static/js"]
    released = subprocess.check_output(command, cwd=ROOT, text=True).splitlines()
    assert runpy.run_path(SCRIPT)["unchecked_files"]() <= set(released)


def test_the_lock_file_names_no_download_address():
    assert '"resolved"' not in (ROOT / "package-lock.json").read_text()
