import hashlib
import json
import stat
from zipfile import ZipFile

from seizureweb.backup.archive import MANIFEST
from tests.product.backups import contents, shell
from tests.product.installation import Installation

# Each change lands between two tables of the dump, as it could while the system runs.
MEDDLED_WITH = """
import threading
from seizureweb.storage import data_folder
from seizureweb.backup import tables

def meddle():
    Patient.objects.create(code="late")
    for recording in Recording.objects.all():
        data_folder.remove(recording.folder)

def dump(model, dump=tables.dump):
    if model is CareTeam:
        thread = threading.Thread(target=meddle)
        thread.start()
        thread.join()
    return dump(model)

tables.dump = dump
print(back_up(Path("meddled.zip")), Patient.objects.count())
"""
IN_USE = """
from django.utils import timezone
from analysis.simulation import SimulatedPatient
from seizureweb.audit.trail import Actor
from seizureweb.live import devices, wire
from seizureweb.live.intake import receiving
from seizureweb.live.scoring import rounds
from seizureweb.upkeep.erasing import erase

source = SimulatedPatient(hours=1, seizures=1, channels=4, seed=3)
chunk = wire.Chunk("night", 0, timezone.now(), 256.0, source.electrodes, source.render(0, 20))
receiving.receive(devices.issue(Patient.objects.get(), "Bed")[0], chunk)
rounds.Rounds().make_one()
erase(Patient.objects.create(code="gone"), "gone", Actor("page", "erase-patient"))
assert back_up(Path("live.zip")) == []
"""
SOUND = """
from seizureweb.upkeep.verifying import verify

assert verify().findings == []
assert Patient.objects.create(code="next").pk == 3
Patient.objects.filter(pk=3).delete()
"""
TRY_EACH = """
import json
from analysis.errors import InputError
refusals = {}
for file in Path().glob("*.bad"):
    try:
        restore(file)
    except InputError as error:
        refusals[file.stem] = str(error).removeprefix(file.name)
assert not User.objects.exists()
print(json.dumps(refusals))
"""


def rewritten(source, target, change):
    """`change` edits the manifest and the members."""
    with ZipFile(source) as old, ZipFile(target, "w") as new:
        members = {name: old.read(name) for name in old.namelist()}
        manifest = json.loads(members.pop(MANIFEST))
        change(manifest, members)
        for name, content in {**members, MANIFEST: json.dumps(manifest)}.items():
            new.writestr(name, content)
    return target


def put(name, content):
    def change(manifest, members):
        members[name] = content
        digest = hashlib.sha256(content).hexdigest()
        manifest["members"][name] = {"size": len(content), "sha256": digest}

    return change


def test_a_restored_installation_is_the_same(backup, installation):
    file, original = backup
    assert stat.S_IMODE(file.stat().st_mode) == 0o600
    for table in ("labeling.Label", "review.Verdict", "modeling.ScoreTrace"):
        assert original[table]
    assert "1 patient with 3 recordings" in installation.run("restore", file)
    assert contents(installation) == original
    assert "not empty" in installation.refusal("restore", file)
    assert "not a backup" in installation.refusal("backup", "data/secret-key")


def test_the_wrong_data_folder_replaces_no_backup(backup, installation):
    (copy := installation.folder / "good.zip").write_bytes(backup[0].read_bytes())
    for command in (["verify"], ["backup", copy]):
        assert f"{installation.data_dir} has no user" in installation.refusal(*command)
    installation.run("shell", "-c", "User.objects.create(username='another')")
    assert "of another installation" in installation.refusal("backup", copy)
    assert copy.read_bytes() == backup[0].read_bytes()
    for _ in range(2):
        installation.run("backup", "own.zip")


def test_a_backup_is_of_one_moment_and_holds_up_no_writer(backup, installation, tmp_path_factory):
    file, original = backup
    assert shell(installation, f"restore(Path('{file}'))" + MEDDLED_WITH) == "[] 2"
    assert "is missing" in installation.attempt("backup", "lacking.zip").stderr
    copy = Installation(tmp_path_factory.mktemp("copy"))
    assert contents(copy, after=f"restore(Path('{installation.folder}/meddled.zip'))") == original


def test_a_backup_keeps_live_scores_and_the_trail_and_gives_no_id_twice(
    backup, installation, tmp_path_factory
):
    original = contents(installation, after=f"restore(Path('{backup[0]}'))" + IN_USE)
    assert any(name.endswith(".live") for name in original)
    assert [(e["action"], e["patient_id"]) for e in original["audit.Entry"]] == [("erase", 2)]
    copy = Installation(tmp_path_factory.mktemp("copy"))
    assert (
        contents(copy, after=f"restore(Path('{installation.folder}/live.zip'))" + SOUND) == original
    )


def test_a_bad_backup_is_refused_and_leaves_nothing(backup, installation):
    file, original = backup
    samples = next(f"files/{name}" for name in original if "/recordings/" in name)
    orphan = b'["id", "user_id", "careteam_id"]\n[1, 99, 99]\n'
    faults = {
        "checksum": lambda _, members: members.update({samples: members[samples][::-1]}),
        "cannot be read": lambda _, members: members.pop(samples),
        "outside the data folder": put("files/../../../outside", b""),
        "do not fit": put("tables/accounts.user_teams.jsonl", orphan),
        "newer release": lambda manifest, _: manifest.update(format=2),
        "by a newer": lambda manifest, _: manifest.update(layout=2),
        "Upgrade": lambda manifest, _: manifest["migrations"].append(["jobs", "9999_later"]),
    }
    for message, change in faults.items():
        rewritten(file, installation.folder / f"{message}.bad", change)
    (installation.folder / "cut short.bad").write_bytes(file.read_bytes()[:-100])
    refusals = json.loads(shell(installation, TRY_EACH))
    for message in (*faults, "cut short"):
        assert message in refusals[message]
    assert not list(installation.folder.rglob("outside"))
    assert not list(installation.data_dir.glob("*/*"))


def test_an_earlier_releases_backup_is_migrated(backup, installation):
    def before_the_ward(manifest, _):
        manifest["migrations"] = [step for step in manifest["migrations"] if step[0] != "ward"]
        members = manifest["members"]
        manifest["members"] = {n: members[n] for n in members if not n.startswith("tables/ward.")}

    file, original = backup
    rewritten(file, installation.folder / "old.zip", before_the_ward)
    assert contents(installation, after="restore(Path('old.zip'))") == original
