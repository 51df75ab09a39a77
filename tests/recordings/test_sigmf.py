"""What the SigMF specification says of offsets, collections, archives, extensions and versions."""

import hashlib
import json
import tarfile
import zipfile
from pathlib import Path

import pytest
import sigmf
from helpers import bursts_of
from sample_files import CLEAN, SENT, retuned, write_sigmf

REQUIRED = [{"name": "scrambler", "version": "1.0.0", "optional": False}]


def pack(*names):
    with tarfile.open("all.sigmf", "w") as archive:
        for name in names:
            archive.add(name, f"./{name}")
    return "all.sigmf"


@pytest.mark.parametrize(
    ("offset", "first", "origin"),
    [
        (0, 0, 0),
        (1000, 1000, 1000),
        (10**9, 10**9, 10**9),
        (1000, 0, 0),
        (10**9, 0, 0),
        (10**9, 5, 10**9),
    ],
    ids=["none", "absolute", "absolute far", "relative", "relative far", "cut from a longer one"],
)
def test_a_retune_is_followed_whatever_the_offset(offset, first, origin, zrm_here):
    samples, middle = retuned()
    starts = {first: 99.8e6, origin + middle: 100.1e6}
    if 0 < first < offset:
        starts = {0: 50e6} | starts
    captures = [{"core:sample_start": at, "core:frequency": hz} for at, hz in starts.items()]
    write_sigmf("a", samples.tobytes(), captures, core_sample_rate=1e6, core_offset=offset)
    assert zrm_here("rx", "a", "--freq", "100M").out.encode() == SENT


def write_collection(form=dict, **fields):
    write_sigmf("west")
    write_sigmf("east", bursts_of([b"east"]).tobytes())
    streams = [
        form(name=base, hash=hashlib.sha512(Path(f"{base}.sigmf-meta").read_bytes()).hexdigest())
        for base in ("west", "east")
    ]
    collection = {"core:version": "1.2.0", "core:streams": streams} | fields
    Path("both.sigmf-collection").write_text(json.dumps({"collection": collection}))
    return sorted(path.name for path in Path().glob("*st.sigmf-*"))


@pytest.mark.parametrize("form", [dict, lambda name, hash: [name, hash]], ids=["object", "pair"])
def test_a_collection_gives_its_first_recording_or_the_one_named(form, zrm_here):
    members = write_collection(form)
    for name in ("both.sigmf-collection", "both", pack(*members, "both.sigmf-collection")):
        out, err = zrm_here("rx", name)
        assert out.encode() == SENT
        assert "2 recordings (west, east); reading the first" in err
        assert "hash" not in err
        assert zrm_here("rx", name, "--recording", "east").out == "east"
        assert "does not name one" in zrm_here("rx", name, "--recording", "up", status=2).err


def test_a_collection_whose_recording_changed_or_went(zrm_here):
    write_collection()
    assert "also the input" in zrm_here("rx", "both", "-o", "west.sigmf-data", status=2).err
    write_sigmf("west", core_author="someone else")
    assert "its hash differs" in zrm_here("rx", "both").err
    Path("west.sigmf-meta").unlink()
    assert "west.sigmf-meta is missing" in zrm_here("rx", "both", status=2).err
    write_collection(**{"core:streams": [{"name": None}, {"name": "east"}]})
    assert "entry 1 of core:streams has no name" in zrm_here("rx", "both", status=2).err
    write_collection(**{"core:streams": []})
    assert "names no recording" in zrm_here("rx", "both", status=2).err


def test_an_archive_of_unrelated_recordings_needs_a_choice(zrm_here):
    archive = pack(*write_collection())
    assert "(east, west); name one with --recording" in zrm_here("rx", archive, status=2).err
    assert zrm_here("rx", archive, "--recording", "east.sigmf-meta").out == "east"


def test_a_dataset_of_another_name_inside_an_archive(zrm_here):
    for folder, data in (("decoy", bytes(80)), ("inside", b"head" + CLEAN.tobytes())):
        Path(folder).mkdir()
        Path(folder, "other.bin").write_bytes(data)
    write_sigmf("inside/a", b"", [{"core:header_bytes": 4}], core_dataset="other.bin")
    assert zrm_here("rx", pack("decoy", "inside")).out.encode() == SENT
    refusal = zrm_here("rx", pack("decoy", "inside/a.sigmf-meta"), status=2).err
    assert "inside/other.bin, is missing" in refusal


@pytest.mark.parametrize(("field", "value"), [("compress_type", 9), ("flag_bits", 1)])
def test_a_zip_with_deflate64_or_a_password_is_refused_with_the_cure(field, value, zrm_here):
    write_sigmf("a")
    with zipfile.ZipFile("a.sigmf.zip", "w") as archive:
        for name in ("a.sigmf-meta", "a.sigmf-data"):
            archive.write(name)
        setattr(archive.getinfo("a.sigmf-data"), field, value)
    assert "unpack it first" in zrm_here("rx", "a.sigmf.zip", status=2).err


def test_metadata_only_is_named(zrm_here):
    write_sigmf("a", core_metadata_only=True)
    Path("a.sigmf-data").unlink()
    assert "metadata only" in zrm_here("rx", "a", status=2).err


def test_a_required_extension_must_be_known(zrm_here):
    write_collection(**{"core:extensions": REQUIRED})
    write_sigmf("a", core_extensions=REQUIRED)
    for name in ("a", "both"):
        assert "extension 'scrambler'" in zrm_here("rx", name, status=2).err
        assert zrm_here("rx", name, "--format", "cf32").out.encode() == SENT
    known = [REQUIRED[0] | {"optional": True}, REQUIRED[0] | {"name": "zrm"}]
    write_sigmf("a", core_extensions=known)
    assert "extension" not in zrm_here("rx", "a").err


@pytest.mark.parametrize("drops_version", [False, True])
def test_what_we_write_states_the_librarys_specification(drops_version, zrm_here, monkeypatch):
    class AsInSigmf122(sigmf.SigMFFile):
        """Releases 1.2.1 and 1.2.2 put the given fields in the place of their own."""

        def __init__(self, global_info):
            super().__init__()
            self._metadata["global"] = {"core:offset": 0} | global_info

    if drops_version:
        monkeypatch.setattr(sigmf, "SigMFFile", AsInSigmf122)
    Path("in").write_text("x")
    zrm_here("tx", "in", "-o", "a.sigmf-meta")
    written = json.loads(Path("a.sigmf-meta").read_text())
    assert written["global"]["core:version"] == sigmf.__specification__


def test_a_zip_member_without_a_name_is_passed_over(assert_opens):
    write_sigmf("a")
    with zipfile.ZipFile("b.sigmf.zip", "w") as archive:
        for name in ("a.sigmf-meta", "a.sigmf-data"):
            archive.write(name)
        archive.writestr("nameless", b"")
    Path("b.sigmf.zip").write_bytes(Path("b.sigmf.zip").read_bytes().replace(b"namel", b"\0amel"))
    assert_opens("b.sigmf.zip")
