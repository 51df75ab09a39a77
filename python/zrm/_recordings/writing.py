"""Writes samples to a pipe, a raw file or a SigMF pair, and sound to a WAV file."""

import hashlib
from collections.abc import Iterable
from contextlib import ExitStack
from pathlib import Path

from .._core.arrays import Samples
from . import wav
from .datatypes import CF32, Datatype
from .file_names import datatype_in
from .output import Output, finish, refuse_if_input
from .recording import Signal, Warn
from .sigmf_files import ARCHIVES, COLLECTION, DATA, META
from .sigmf_metadata import metadata_text


class SampleWriter(ExitStack):
    def __init__(
        self,
        name: str,
        format_name: str | None,
        signal: Signal,
        inputs: Iterable[Path],
        warn: Warn,
        sample_rate: float | None = None,
    ) -> None:
        """`sample_rate` is the samples', if it is not the signal's own."""
        super().__init__()
        only_read = (*ARCHIVES, COLLECTION, ".wav")
        if name.lower().endswith(only_read) or (format_name or "").lower() == "wav":
            raise ValueError(
                "IQ WAV files and archives are only read, and so are collections; write .cf32, "
                f".cs16, .cs8, .cu8 or {META}, or sound with zrm tx --audio"
            )
        self.count = self._clipped = 0
        self._signal, self._warn = signal, warn
        self._sample_rate = sample_rate or signal.sample_rate
        self._datatype = Datatype.named(format_name) if format_name else datatype_in(name) or CF32
        self._base = name[: -len(META)] if name.lower().endswith((META, DATA)) else None
        self._digest = hashlib.sha512()

        names = [name] if self._base is None else [self._base + DATA, self._base + META]
        if name.lower().endswith(META):
            names[1] = name
        for each in names:
            refuse_if_input(each, inputs)
        if self._base is not None:
            # Fails now, not after the last sample, if the metadata cannot be made.
            self._metadata()
        with ExitStack() as opening:
            self._outputs = [opening.enter_context(Output(each)) for each in names]
            self.push(opening.pop_all())

    def _metadata(self) -> bytes:
        return metadata_text(
            self._datatype, self._sample_rate, self._signal, self._digest.hexdigest()
        ).encode()

    def write(self, samples: Samples) -> None:
        data, clipped = self._datatype.encode(samples)
        self._outputs[0].write(data)
        if self._base is not None:
            self._digest.update(data)
        self.count += len(samples)
        self._clipped += clipped

    def finish(self, complete: bool) -> None:
        if self._clipped:
            self._warn(
                f"{self._clipped} values passed the full scale of {self._datatype} and were clipped"
            )
        if self._base is not None:
            self._outputs[1].write(self._metadata())
        finish(self._outputs, complete, self._warn)


class SoundWriter(ExitStack):
    """Writes the samples' real parts as a mono WAV of 16 bits, which every player takes."""

    _DATATYPE = Datatype("i", 16)

    def __init__(self, name: str, sample_rate: int, inputs: Iterable[Path], warn: Warn) -> None:
        super().__init__()
        if datatype_in(name) or name.lower().endswith((META, DATA, COLLECTION, *ARCHIVES)):
            raise ValueError(f"audio is written as WAV, and {name} is a name for IQ samples")
        refuse_if_input(name, inputs)
        self._sample_rate, self._warn = sample_rate, warn
        self._size = self._clipped = 0
        self._output = self.enter_context(Output(name))

    def write(self, samples: Samples) -> None:
        if not self._output.written:
            self._output.write(wav.mono_header(self._DATATYPE, self._sample_rate, None))
        data, clipped = self._DATATYPE.encode_real(samples.real)
        self._output.write(data)
        self._size, self._clipped = self._size + len(data), self._clipped + clipped

    def finish(self, complete: bool) -> None:
        if self._clipped:
            self._warn(f"{self._clipped} samples passed full scale and were clipped; lower --peak")
        self._output.rewrite_start(wav.mono_header(self._DATATYPE, self._sample_rate, self._size))
        finish([self._output], complete, self._warn)
