"""Fuzzes the formula parser and the readers of recordings' names and headers, with atheris."""

import io
import sys
from contextlib import suppress

import atheris

with atheris.instrument_imports(include=["gnuradio.zrm"]):
    from gnuradio import zrm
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


def main():
    targets = {"formula": formula, "metadata": metadata, "wav": wav_file}
    targets |= {"collection": collection, "meta_sink": meta_sink, "name": file_name}
    target = targets[sys.argv.pop(1)]

    def refuses_cleanly(data):
        with suppress(ValueError):
            target(data)

    atheris.Setup(sys.argv, refuses_cleanly)
    atheris.Fuzz()


if __name__ == "__main__":
    main()
