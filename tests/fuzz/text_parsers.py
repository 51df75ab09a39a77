"""Fuzzes the parsers of formulas, recordings, file frames and link frames, with atheris."""

import binascii
import dataclasses
import io
import sys
from contextlib import suppress

import atheris

with atheris.instrument_imports(include=["gnuradio.zrm"]):
    from gnuradio import zrm
    from gnuradio.zrm._link.file_frames import FILE_FRAME
    from gnuradio.zrm._link.frames import Frame
    from gnuradio.zrm._link.packet_store import temporary_stores
    from gnuradio.zrm._link.reception import Reception, Until
    from gnuradio.zrm._recordings import file_meta, file_names, sigmf_metadata, wav


def formula(data):
    f = zrm.BooleanFunction(data.decode(errors="replace"), q=6, m=5)
    assert zrm.BooleanFunction(str(f), q=6, m=5) == f


def metadata(data):
    document = sigmf_metadata.read_metadata("meta", io.BytesIO(data))
    recording = sigmf_metadata.recording_from("meta", document, io.BytesIO(bytes(999)), 999, None)
    assert sum(len(chunk) for _, chunk in recording.chunks(len)) < 500


def wav_file(data):
    recording = wav.open_wav("wav", io.BytesIO(data))
    assert sum(len(chunk) for _, chunk in recording.chunks(len)) < len(data)


def collection(data):
    assert all(sigmf_metadata.read_collection("collection", io.BytesIO(data), False))


def meta_sink(data):
    recording = file_meta.open_file_meta("file", io.BufferedReader(io.BytesIO(data)), None, None)
    assert sum(len(chunk) for _, chunk in recording.chunks(len)) < len(data)


def file_name(data):
    name = data[:255].decode(errors="replace")
    file_names.datatype_in(name)
    rates, centres = file_names.rates_and_centres_in(name)
    assert all(0 < value < float("inf") for value in rates | centres)


def file_frames(data):
    """Each packet is a byte of size, two of sequence number, and its payload."""
    stream, written = io.BytesIO(data), []
    with temporary_stores() as stores:
        reception = Reception(stores, merge=False, until=Until.END_OF_INPUT)
        while len(head := stream.read(3)) == 3:
            payload, sequence = stream.read(head[0]), int.from_bytes(head[1:], "big")
            written += reception.accept(zrm.Packet(payload, sequence, frame_type=FILE_FRAME))
        written += reception.finish()
    transfer = reception.transfer
    assert sum(map(len, written)) <= len(data)
    assert transfer.verified or not transfer.complete
    assert transfer.complete or transfer.faults() or len(data) < 3


def link_frame(data):
    """The CRC is made right, or no input would pass it."""
    payload = data + binascii.crc_hqx(data, 0xFFFF).to_bytes(2, "big")
    frame = Frame.decode(payload)
    assert frame.encode() == payload
    link = zrm.Link(address=1, peer=2)
    link.send(bytes(3000))
    [(call, _)] = link.poll(0)
    ours = {"destination": 1, "source": 2, "peer_session": Frame.decode(call).session}
    for now in range(1, 4):
        link.receive(zrm.Packet(dataclasses.replace(frame, **ours).encode()[:8191], mcs=0), now)
        link.poll(now)


def amplifier(data):
    curve = zrm.AmplifierCurve._parse(data)
    assert zrm.AmplifierCurve._parse(curve._text().encode()) == curve
    samples = zrm.predistort([0, 1e-6, 0.3, 0.7j], curve, 0.7, 1)
    assert all(abs(samples) <= 0.7)
    assert all(abs(zrm.amplify(samples, curve)) <= 1.001 * curve.saturation)


def main():
    targets = {"formula": formula, "metadata": metadata, "wav": wav_file}
    targets |= {"collection": collection, "meta_sink": meta_sink, "name": file_name}
    targets |= {"file_frames": file_frames, "link_frame": link_frame}
    targets |= {"amplifier": amplifier}
    target = targets[sys.argv.pop(1)]

    def refuses_cleanly(data):
        with suppress(ValueError):
            target(data)

    atheris.Setup(sys.argv, refuses_cleanly)
    atheris.Fuzz()


if __name__ == "__main__":
    main()
