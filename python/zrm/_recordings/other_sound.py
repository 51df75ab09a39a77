"""Recognises the sound files that are not WAV, which would otherwise pass for raw samples."""

import re
from io import BufferedReader
from pathlib import Path

CURE = "convert it to a WAV of PCM first, as in: ffmpeg -i IN OUT.wav"

# How each starts. MP3 and AAC may have no more than a frame's first 11 bits, so their names decide.
_SIGNATURES = {
    "FLAC": rb"fLaC",
    "MP3": rb"ID3[\2-\4]",
    "Ogg or Opus": rb"OggS",
    "M4A or MP4": rb"....ftyp",
    "AIFF": rb"FORM....AIF[FC]",
    "CAF": rb"caff",
    "AU": rb"\.snd",
    "AMR": rb"#!AMR",
    "WebM or Matroska": rb"\x1a\x45\xdf\xa3",
    "WMA": rb"\x30\x26\xb2\x75",
    "WavPack": rb"wvpk",
}
_SUFFIXES = ".aac .aif .aiff .flac .m4a .mp2 .mp3 .oga .ogg .opus".split()  # noqa: SIM905


def refuse(name: str, file: BufferedReader) -> None:
    """Raises ValueError if it is one."""
    start, suffix = file.peek(12), Path(name).suffix.lower()
    kinds = [kind for kind, pattern in _SIGNATURES.items() if re.match(pattern, start, re.DOTALL)]
    if kinds or suffix in _SUFFIXES:
        kind = kinds[0] if kinds else suffix[1:].upper()
        raise ValueError(f"{name} is {kind} sound, which is not read; {CURE}")
