import bz2
import gzip
import io
import lzma
import random
import shutil
import stat
import tarfile
import tracemalloc
import zipfile
from types import SimpleNamespace

import openpyxl
import pytest

from analysis.errors import InputError
from analysis.io import Limits, NamedFile, archives, open_recording
from tests.analysis.recordings.files import brainvision

FILES = {"d/a.bin": random.Random(0).randbytes(700), "list.csv": b"file,onset,offset\n" * 9}
COMPRESS = {"gz": gzip.compress, "bz2": bz2.compress, "xz": lzma.compress}


def zipped(files, method=zipfile.ZIP_DEFLATED):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", method) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return packed.getvalue()


def tarred(files, mode="w"):
    packed = io.BytesIO()
    with tarfile.open(fileobj=packed, mode=mode) as archive:
        for name, content in files.items():
            member = name if isinstance(name, tarfile.TarInfo) else tarfile.TarInfo(name)
            member.size = len(content)
            archive.addfile(member, io.BytesIO(content))
    return packed.getvalue()


CONTAINERS = {
    "stored.zip": zipped(FILES, zipfile.ZIP_STORED),
    "deflate.zip": zipped(FILES),
    "bzip2.zip": zipped(FILES, zipfile.ZIP_BZIP2),
    "lzma.zip": zipped(FILES, zipfile.ZIP_LZMA),
    "s.tar": tarred(FILES),
    "s.tgz": tarred(FILES, "w:gz"),
    "s.tar.bz2": tarred(FILES, "w:bz2"),
    "s.tar.xz": tarred(FILES, "w:xz"),
    "no-suffix": tarred(FILES, "w:gz"),
}


@pytest.fixture
def unpack(tmp_path):
    """Gives the content of each member, and for one that is left out the reason."""
    (work_dir := tmp_path / "work").mkdir()

    def unpack(name, content, **limits):
        (path := tmp_path / "given").write_bytes(content)
        assert archives.is_archive(path, name) or content[:2] != b"PK"
        try:
            held = archives.unpack(NamedFile(name, path), work_dir, Limits(**limits))
        except InputError:
            assert not list(work_dir.iterdir())
            raise
        (folder,) = work_dir.iterdir()
        written = {path for path in tmp_path.rglob("*") if path.is_file()} - {path}
        assert written == {file.path for file in held.files} == set(folder.iterdir())
        found = {file.name: file.path.read_bytes() for file in held.files}
        shutil.rmtree(folder)
        return found | held.left_out

    return unpack


@pytest.mark.parametrize("name", CONTAINERS)
def test_members_come_out_unchanged(unpack, name):
    assert unpack(name, CONTAINERS[name]) == {f"{name}/{n}": c for n, c in FILES.items()}


@pytest.mark.parametrize("suffix", COMPRESS)
def test_a_compressed_file_loses_its_suffix_and_none_of_its_streams(unpack, suffix):
    first, second = COMPRESS[suffix](b"a" * 3_000_000), COMPRESS[suffix](b"b")
    assert unpack(f"d/n.edf.{suffix}", first + second) == {"d/n.edf": b"a" * 3_000_000 + b"b"}
    with pytest.raises(InputError, match="damaged"):
        unpack(f"n.edf.{suffix}", first + b"?" + second[1:])


@pytest.mark.parametrize("pack", [zipped, tarred])
def test_no_name_leads_outside_and_hidden_files_are_ignored(unpack, pack):
    names = ["../../up", "/etc/abs", "a\\..\\win", "./dot", "__MACOSX/x", "d/._x", ".git/y", "Kö"]
    found = unpack("s", pack(dict.fromkeys(names, b"x")))
    assert sorted(found) == ["s/Kö", "s/a/win", "s/dot", "s/etc/abs", "s/up"]


def test_links_are_named_and_not_followed(unpack):
    soft, hard, in_zip = tarfile.TarInfo("soft"), tarfile.TarInfo("hard"), zipfile.ZipInfo("soft")
    soft.type, soft.linkname, hard.type, hard.linkname = tarfile.SYMTYPE, "..", tarfile.LNKTYPE, "a"
    in_zip.external_attr = (stat.S_IFLNK | 0o777) << 16
    found = unpack("s", tarred({"a": b"1", soft: b"", hard: b"", "soft/b": b"2"}))
    assert (found["s/a"], found["s/soft/b"]) == (b"1", b"2")
    assert "link" in found["s/soft"] and "link" in found["s/hard"]
    assert "link" in unpack("s", zipped({in_zip: b"../given"}))["s/soft"]


def test_archives_in_archives_are_unpacked_to_a_depth(unpack):
    inner = zipped({"n.edf.gz": gzip.compress(b"eeg"), "old.rar": b"Rar!\x1a\x07\0"})
    found = unpack("s.zip", outer := zipped({"in.zip": inner}))
    assert found["s.zip/in.zip/n.edf"] == b"eeg" and "RAR" in found["s.zip/in.zip/old.rar"]
    with pytest.raises(InputError, match="over 3 deep"):
        unpack("t.zip", zipped({"s.zip": outer}))


def with_directory_field(content, offset, value):
    at = content.index(b"PK\x01\x02") + offset
    return content[:at] + value.to_bytes(2, "little") + content[at + 2 :]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"7z\xbc\xaf\x27\x1c\0\4", "a 7z archive"),
        (b"\x28\xb5\x2f\xfd\0\0", "a Zstandard file"),
        (with_directory_field(zipped(FILES), 8, 1), "an encrypted ZIP"),
        (with_directory_field(zipped(FILES), 10, 9), "Deflate64"),
        (with_directory_field(zipped(FILES), 32, 54), "damaged"),  # swallows the second entry
        (zipped(FILES)[:-10] + bytes(10), "damaged"),  # its directory is said to be empty
        (zipped({"a": b"1", "./a": b"2"}), "two files"),
        (b"<html>Not found</html>", "named as an archive"),
    ],
)
def test_what_cannot_be_opened_is_named(unpack, content, message):
    with pytest.raises(InputError, match=message):
        unpack("s.zip", content)


def test_a_tar_that_ends_between_members_is_cut_short(unpack):
    with pytest.raises(InputError, match="cut short"):
        unpack("s.tar", CONTAINERS["s.tar"][:1536])


def test_limits_hold(unpack, monkeypatch):
    with pytest.raises(InputError, match=r"limit is 699 bytes.*s/d/a\.bin"):
        unpack("s", zipped(FILES), recording_bytes=699)
    with monkeypatch.context() as patch:
        patch.setattr(archives, "MAX_FILES", 1)
        with pytest.raises(InputError, match="1 files"):
            unpack("s", zipped(FILES))
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=10**8 + 800))
    with pytest.raises(InputError, match="no room"):
        unpack("s", zipped(FILES))


@pytest.mark.parametrize("name", ["gz", "bz2", "bzip2.zip", "hidden.tgz", "long-name.tgz"])
def test_a_bomb_is_refused_in_little_memory(unpack, monkeypatch, name):
    monkeypatch.setattr(archives, "ANY_RATIO_BYTES", 10**6)
    zeros, header = bytes(16 * 10**6), tarfile.TarInfo("name")
    header.type = tarfile.GNUTYPE_LONGNAME
    content = {
        "bzip2.zip": lambda: zipped({"a": zeros}, zipfile.ZIP_BZIP2),
        "hidden.tgz": lambda: tarred({".a": zeros}, "w:gz"),
        "long-name.tgz": lambda: tarred({header: zeros}, "w:gz"),
    }.get(name, lambda: COMPRESS[name](zeros))()
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match="damaged" if "long" in name else "100 times"):
            unpack(name, content)
        assert tracemalloc.get_traced_memory()[1] < 10**7
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("name", CONTAINERS)
def test_damage_is_refused_or_changes_nothing(unpack, name):
    rng, whole = random.Random(name), CONTAINERS[name]
    # A bare tar has checksums for its headers alone.
    places = [*range(512), *range(1536, 2048)] if name == "s.tar" else range(len(whole))
    for trial in range(60):
        damaged, at = bytearray(whole), rng.choice(places)
        if trial % 4:
            damaged[at] ^= rng.randrange(1, 256)
        else:
            del damaged[at:]
        try:
            found = unpack(name, bytes(damaged))
        except InputError:
            continue
        assert found == {f"{name}/{n}": c for n, c in FILES.items()}, (trial, at)


def test_a_workbook_is_no_archive_whatever_its_name(tmp_path):
    openpyxl.Workbook().save(path := tmp_path / "l.xlsx")
    assert not archives.is_archive(path) and not archives.is_archive(path, "l.csv")


def test_the_main_file_is_the_only_recording(tmp_path):
    brainvision(tmp_path)
    parts = {path.name: path.read_bytes() for path in tmp_path.iterdir()}
    (header,) = (name for name in parts if name.endswith(".vhdr"))
    (path := tmp_path / "s.zip").write_bytes(zipped(parts | {"notes.txt": b"Slept well."}))
    with archives.main_file(path) as (file, neighbours):
        unpacked = open_recording(file.path, name=file.name, neighbours=neighbours)
        assert unpacked.channels == open_recording(tmp_path / header).channels
    assert not file.path.exists()
    with archives.main_file(tmp_path / header) as given:
        assert given == (NamedFile(header, tmp_path / header), None)
    path.write_bytes(zipped(parts | {"b.vhdr": parts[header]}))
    with pytest.raises(InputError, match=r"holds .*b\.vhdr"), archives.main_file(path):
        pass
