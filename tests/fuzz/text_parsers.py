"""Fuzzes the parsers that are written in Python, with atheris.

    text_parsers.py TARGET [libFuzzer's options]

Each target starts from valid inputs. It fails on any exception but a parser's own refusal, and on
any broken assertion about what the parser accepted.
"""

import binascii
import contextlib
import dataclasses
import io
import json
import math
import random
import struct
import sys
import tempfile
import warnings
from pathlib import Path

import atheris
import pmt
from gnuradio import blocks, gr

# atheris chooses by the top-level package. GNU Radio's own modules are loaded already.
with atheris.instrument_imports(include=["gnuradio", "tarfile", "zipfile"]):
    import tarfile
    import zipfile

    from gnuradio import zrm
    from gnuradio.zrm._link.file_frames import FILE_FRAME, PLAIN_DATA
    from gnuradio.zrm._link.file_sending import outgoing_file
    from gnuradio.zrm._link.frames import Frame
    from gnuradio.zrm._link.packet_store import temporary_stores
    from gnuradio.zrm._link.reception import Reception, Until
    from gnuradio.zrm._recordings import file_meta, file_names, sigmf_metadata, wav
    from gnuradio.zrm._recordings.datatypes import Datatype
    from gnuradio.zrm._recordings.opening import open_recording
    from gnuradio.zrm._recordings.recording import Signal
    from gnuradio.zrm._recordings.tuning import tuned
    from gnuradio.zrm._simulation.error_curves import WordExperiment
    from gnuradio.zrm._simulation.loss_curves import ModemExperiment
    from gnuradio.zrm._simulation.runs import load_points

DATA = Path(__file__).resolve().parents[1] / "data"
SCRATCH = tempfile.TemporaryDirectory()
TARGETS = {}


def target(seeds, is_json=False):
    """Registers a function as a target. `seeds` makes its valid inputs."""

    def register(function):
        TARGETS[function.__name__.removeprefix("fuzz_")] = function, seeds, is_json
        return function

    return register


def accepted(parse, *arguments, refusals=ValueError):
    """None if the parser refuses."""
    with contextlib.suppress(refusals):
        return parse(*arguments)
    return None


def file_of(name, data):
    path = Path(SCRATCH.name, name)
    path.write_bytes(data)
    return path


def as_json(*documents):
    return [json.dumps(each).encode() for each in documents]


# Formulas


@target(lambda: [b"2*x0*x1 + x2 + 3", "3x_4(x1 − 2)·(x0 + X3)".encode()])
def fuzz_formula(data):
    if f := accepted(zrm.BooleanFunction, data.decode(errors="replace"), 6, 5):
        assert zrm.BooleanFunction(str(f), q=6, m=5) == f


# Recordings


def assert_reads(recording, most_samples):
    """Reads it to its end, shifted to a centre as `zrm rx --freq` does."""
    chunks = (
        (dataclasses.replace(capture, sample_rate=capture.sample_rate or 1e6), chunk)
        for capture, chunk in recording.chunks(warn=len)
    )
    samples = tuned(chunks, Signal(frequency=915.1e6), None)
    assert (accepted(sum, map(len, samples)) or 0) <= most_samples
    assert recording.sample_rate is None or 0 < recording.sample_rate < math.inf


def metadata_seeds():
    signal = Signal(zrm.Waveform(mcs=2), 1e6, 915e6)
    ours = sigmf_metadata.metadata_text(Datatype("i", 16), 4e6, signal, "0" * 128)
    fields = {"core:datatype": "cu8", "core:num_channels": 2, "core:offset": 100}
    fields |= {"core:trailing_bytes": 7, "core:extensions": [{"name": "x", "optional": True}]}
    captures = [
        {"core:sample_start": start, "core:frequency": "915e6", "core:header_bytes": 3}
        for start in (90, 100, 150)
    ]
    return [ours.encode(), *as_json({"global": fields, "captures": captures})]


@target(metadata_seeds, is_json=True)
def fuzz_metadata(data):
    if document := accepted(sigmf_metadata.read_metadata, "meta", io.BytesIO(data)):
        arguments = ("meta", document, io.BytesIO(bytes(999)), 999, None)
        if recording := accepted(sigmf_metadata.recording_from, *arguments):
            assert_reads(recording, 499)


COLLECTION = {
    "collection": {
        "core:streams": [{"name": "a", "hash": "00"}, ["b.sigmf-meta", "00"]],
        "core:extensions": [{"name": "x", "optional": True}],
    }
}
PAIR = {"meta": b'{"global": {"core:datatype": "ci8"}}', "data": bytes(range(20))}
MEMBERS = {f"{base}.sigmf-{kind}": data for base in "ab" for kind, data in PAIR.items()}


def assert_opens_or_is_refused(path):
    """A damaged archive may show it only as its samples are read."""
    with contextlib.suppress(ValueError, OSError), open_recording(str(path)) as recording:
        for _ in recording.chunks(warn=len):
            assert recording.sources


@target(lambda: as_json(COLLECTION), is_json=True)
def fuzz_collection(data):
    if not Path(SCRATCH.name, "a.sigmf-meta").exists():
        for name, member in MEMBERS.items():
            file_of(name, member)
    assert_opens_or_is_refused(file_of("all.sigmf-collection", data))


def archive_seeds():
    members = MEMBERS | {"all.sigmf-collection": json.dumps(COLLECTION).encode()}
    for method in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED, zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA):
        with zipfile.ZipFile(file := io.BytesIO(), "w", method) as archive:
            for name, data in members.items():
                archive.writestr(name, data)
        yield file.getvalue()
    for mode in ("w", "w:gz", "w:xz"):
        with tarfile.open(mode=mode, fileobj=(file := io.BytesIO())) as archive:
            for kind, data in PAIR.items():
                member = tarfile.TarInfo(f"ä/a.sigmf-{kind}")
                member.size = len(data)
                archive.addfile(member, io.BytesIO(data))
        yield file.getvalue()[:4096]


@target(archive_seeds)
def fuzz_archive(data):
    assert_opens_or_is_refused(file_of("a.sigmf.zip" if data[:1] == b"P" else "a.sigmf", data))


def wav_seeds():
    def chunk(kind, body, size=None):
        return kind + struct.pack("<I", size or len(body)) + body

    def form(encoding, channels, bits, rest=b""):
        return chunk(b"fmt ", struct.pack("<HHIIHH", encoding, channels, 48000, 0, 0, bits) + rest)

    data = chunk(b"data", bytes(range(48)))
    xml = '<?xml?><Definition RadioCenterFreq="915000000" SampleRate="2000000.0"/>'
    bodies = [
        form(1, 1, 8) + data,
        form(1, 2, 16) + chunk(b"auxi", xml.encode("utf-16")) + data,
        form(3, 2, 32) + data + chunk(b"auxi", bytes(32) + struct.pack("<I", 915_000_000)),
        form(0xFFFE, 2, 24, bytes(8) + b"\1\0") + data,
    ]
    sizes = chunk(b"ds64", struct.pack("<QQ", 0, 32))
    large = b"WAVE" + sizes + form(3, 1, 64) + chunk(b"data", bytes(32), 0xFFFFFFFF)
    return [*(chunk(b"RIFF", b"WAVE" + body) for body in bodies), chunk(b"RF64", large)]


class Pipe(io.BytesIO):
    def seekable(self):
        return False


@target(wav_seeds)
def fuzz_wav(data):
    for kind in (io.BytesIO, Pipe):
        if recording := accepted(wav.open_wav, "wav", kind(data)):
            assert_reads(recording, len(data))


def meta_sink_seeds():
    """GNU Radio's own block writes them, in segments of four samples."""
    path, centre = Path(SCRATCH.name, "sink"), pmt.to_pmt({"rx_freq": 915e6})
    for size, kind, is_complex in (8, blocks.GR_FILE_FLOAT, True), (2, blocks.GR_FILE_BYTE, False):
        sink = blocks.file_meta_sink(size, str(path), 2e6, 1, kind, is_complex, 4, centre, False)
        graph = gr.top_block()
        graph.connect(blocks.vector_source_b([0] * 10 * size, False, size), sink)
        graph.run()
        sink.close()
        yield path.read_bytes()


@target(meta_sink_seeds)
def fuzz_meta_sink(data):
    for kind in (io.BytesIO, Pipe):
        file = io.BufferedReader(kind(data))
        if recording := accepted(file_meta.open_file_meta, "file", file, None, None):
            assert_reads(recording, len(data))


NAMES = [
    b"gqrx_20260101_120000_433900000_2000000_fc.raw",
    b"g001_433.9M_2000k.cu8",
    b"2026-01-01_12-00-00_2000000SPS_433900000Hz.s16",
    b"01-Jan-2026 120000.000 433.900MHz 2.4 Msps.wav",
]


@target(lambda: NAMES)
def fuzz_name(data):
    name = data[:255].decode(errors="surrogateescape")
    file_names.datatype_in(name)
    rates, centres = file_names.rates_and_centres_in(name)
    assert all(0 < value < math.inf for value in rates | centres)


# Frames


def records_in(data, head):
    """Each record is a struct, whose first field is the length of the payload that follows it."""
    stream = io.BytesIO(data)
    while len(fields := stream.read(head.size)) == head.size:
        length, *rest = head.unpack(fields)
        yield *rest, stream.read(length)


# The length, the frame's type, the end-of-file flag and the sequence number.
PACKET = struct.Struct(">BB?I")


def file_frame_seeds():
    def records(packets, kind):
        return b"".join(PACKET.pack(len(data), kind, last, n) + data for data, n, last in packets)

    for size, share, lost in (30, 0, 0), (30, 1, 3), (30, 0.5, 5), (0, 2, 1), (120, 10, 236):
        with outgoing_file([bytes(range(size))], 5, share) as file:
            yield records(list(file.packets())[lost:], FILE_FRAME)
    yield records([(b"ab", n % 3, n % 3 == 2) for n in (1, 2, 0, 1, 1, 0, 2)], PLAIN_DATA)


@target(file_frame_seeds)
def fuzz_file_frames(data):
    packets = [
        zrm.Packet(payload, sequence, is_last, frame_type=kind % 3)
        for kind, is_last, sequence, payload in records_in(data, PACKET)
    ]
    for merge, until in (False, Until.END_OF_INPUT), (True, Until.END_OF_PASS):
        written = []
        with temporary_stores() as stores:
            reception = Reception(stores, merge, until)
            for packet in packets:
                written += reception.accept(packet)
                if reception.is_done:
                    break
            written += reception.finish()
        transfer = reception.transfer
        assert sum(map(len, written)) <= len(data)
        assert transfer.packets == len(written)
        assert transfer.complete or transfer.faults() or not packets
        assert not transfer.complete or not (transfer.missing_count or transfer.needed)


# The length, hundredths of a second since the last frame, the SNR in dB and the MCS.
HEARD = struct.Struct(">BBbb")
# On the air, this stands for the session of the link under test, which is random.
OUR_SESSION = 0x5E551011


def link_frame_seeds():
    """What station 2 says in a conversation with lost frames, which the target's link repeats."""
    for there, back, kept in (1, 40, 1), (9, 40, 0.6), (30, 0, 0.8):
        ours, theirs, dice = busy_link(there), zrm.Link(2, 1, 1e4), random.Random(0)
        for _ in range(back):
            theirs.send(b"12345")
        records, waited = [], 0
        for now in range(1, 60):
            waited += 1
            for payload, mcs in ours.poll(now):
                if dice.random() < kept:
                    theirs.receive(zrm.Packet(payload, snr_db=9, mcs=mcs), now)
            for payload, mcs in theirs.poll(now):
                ours.receive(zrm.Packet(payload, snr_db=9, mcs=mcs), now)
                frame = dataclasses.replace(Frame.decode(payload), session=7)
                if frame.peer_session:
                    frame = dataclasses.replace(frame, peer_session=OUR_SESSION)
                body = frame.encode()[:-2][:255]
                records.append(HEARD.pack(len(body), min(100 * waited, 255), 9, mcs) + body)
                waited = 0
        yield b"".join(records[:8])


def busy_link(datagrams):
    link = zrm.Link(1, 2, sample_rate=1e4)
    for _ in range(datagrams):
        link.send(bytes(500))
    return link


@target(link_frame_seeds)
def fuzz_link_frames(data):
    """Each frame's CRC is made right, or none would pass it."""
    link, now = busy_link(9), 1.0
    [(call, _)] = link.poll(now)
    session = Frame.decode(call).session
    for wait, snr_db, mcs, body in records_in(data, HEARD):
        body = body.replace(OUR_SESSION.to_bytes(4, "big"), session.to_bytes(4, "big"))
        payload = body + binascii.crc_hqx(body, 0xFFFF).to_bytes(2, "big")
        if frame := accepted(Frame.decode, payload):
            assert frame.encode() == payload
        now += wait / 100
        link.receive(zrm.Packet(payload, snr_db=snr_db, mcs=mcs if mcs >= 0 else None), now)
        for answer, row in link.poll(now):
            assert Frame.decode(answer).source == 1
            now += zrm.Waveform().burst_len(len(answer), row) / 1e4
    counters = link.counters()
    assert counters["bytes_delivered"] <= len(data)
    assert counters["bytes_acknowledged"] <= 9 * 502 * (1 + counters["peer_restarts"])


# Amplifier files and saved curves


def amplifier_seeds():
    points = [(0, 0, 0), (0.2, 0.19, 2), (0.5, 0.4, 8), (0.9, 0.5, -170), (1, 0.45, 175)]
    return [zrm.AmplifierCurve(points)._text().encode()]


@target(amplifier_seeds, is_json=True)
def fuzz_amplifier(data):
    if curve := accepted(zrm.AmplifierCurve._parse, data):
        assert zrm.AmplifierCurve._parse(curve._text().encode()) == curve
        assert 0 < curve.best_peak <= curve.points[-1][0]
        samples = zrm.predistort([0, 1e-6, 0.3, 0.7j], curve, 0.7, 1)
        assert all(abs(samples) <= 0.7)
        assert all(abs(zrm.amplify(samples, curve)) <= 1.001 * curve.saturation)


def assert_resumes(experiment, data):
    """A run writes back the points that it read, so each must give figures that JSON can hold."""
    for point in accepted(load_points, file_of("curves.json", data), experiment) or []:
        json.dumps(experiment.entry_of(point), allow_nan=False)


@target(lambda: [(DATA / "curves-format-1.json").read_bytes()], is_json=True)
def fuzz_error_curves(data):
    assert_resumes(WordExperiment(), data)


@target(lambda: [(DATA / "loss-format-1.json").read_bytes()], is_json=True)
def fuzz_loss_curves(data):
    assert_resumes(ModemExperiment(zrm.Channel(), 100, 4, 1024, 0), data)


# Running a target

ODD_VALUES = [
    *(None, True, False, "", "0", "1e3", "nan", "\0", "\ud800", "../a", [], {}, [[]]),
    *(0, 1, -1, 2, 0.5, 255, 1 << 16, 1 << 31, 1 << 63, -(1 << 63), 10**400),
    *(5e-324, 1e-40, 1e-20, 1e20, 1e39, 1e308, math.inf, math.nan),
]


def mutate_json(data, most, seed):
    """Changes one value of a document. Changed bytes would seldom get past the JSON reader."""
    dice = random.Random(seed)

    def places(node):
        if isinstance(node, dict | list):
            for key in node if isinstance(node, dict) else range(len(node)):
                yield node, key
                yield from places(node[key])

    choices = list(places(document := accepted(json.loads, data)))
    if not choices or dice.random() < 0.1:
        return atheris.Mutate(data, most)
    (node, key), (other, other_key) = dice.choice(choices), dice.choice(choices)
    value, draw = node[key], dice.random()
    if draw < 0.1:
        del node[key]
    elif draw < 0.2:
        node[key] = json.loads(json.dumps(other[other_key]))
    elif draw < 0.6 and isinstance(value, str):
        text = value.encode(errors="replace") or b"a"
        node[key] = atheris.Mutate(text, len(text) + 8).decode(errors="replace")
    elif draw < 0.6 and isinstance(value, int | float) and abs(value) < 1e300:
        node[key] = dice.choice([value + 1, value - 1, -value, 2 * value, value / 2, value * 1000])
    else:
        node[key] = dice.choice(ODD_VALUES)
    return json.dumps(document).encode()[:most]


def main():
    if sys.argv[1:2] not in ([name] for name in TARGETS):
        sys.exit(f"name a target: {', '.join(TARGETS)}")
    function, seeds, is_json = TARGETS[sys.argv.pop(1)]
    paths = [str(file_of(f"seed-{number}", seed)) for number, seed in enumerate(seeds())]
    # A user is warned of a doubtful setting, but numpy's own warnings would be faults.
    warnings.simplefilter("ignore", UserWarning)
    warnings.simplefilter("error", RuntimeWarning)
    options = [*sys.argv, f"-seed_inputs={','.join(paths)}"]
    atheris.Setup(options, function, **{"custom_mutator": mutate_json} if is_json else {})
    atheris.Fuzz()


if __name__ == "__main__":
    main()
