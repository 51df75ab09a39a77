"""C++ expressions for the settings of a block, which Companion's templates write into a program.

A template passes the evaluated setting, so any Python expression works in a C++ flowgraph too.
"""

from collections.abc import Iterable

from .._zrm import Code, Waveform


def text(value: object) -> str:
    """A string literal. Octal escapes keep every odd character a character."""
    plain = {ord(c) for c in " !#$%&()*+,-./:;<=>@[]^_{|}~"}
    parts = (
        chr(byte) if byte in plain or bytes([byte]).isalnum() else f"\\{byte:03o}"
        for byte in str(value).encode()
    )
    return f'"{"".join(parts)}"'


def flag(value: object) -> str:
    return "true" if value else "false"


def optional(value: int | None) -> str:
    return "std::nullopt" if value is None else str(int(value))


def code(value: Code | str) -> str:
    return f"gr::zrm::coset_code({text(Code(value))})"


def layout(
    fft_len: int | None,
    dc_gap: int | None,
    spacing: int,
    carriers: Iterable[int] | None,
    keep_bound: bool = True,
) -> str:
    bins = "" if carriers is None else ", ".join(str(int(each)) for each in carriers)
    return (
        f"gr::zrm::layout_spec{{{optional(fft_len)}, {optional(dc_gap)}, {int(spacing)}, "
        f"{{{bins}}}, {flag(keep_bound)}}}"
    )


def waveform(value: Waveform | Code | str) -> str:
    if not isinstance(value, Waveform):
        return f"gr::zrm::waveform({code(value)})"
    coding = "std::nullopt"
    if value.outer_rate:
        coding = f"gr::zrm::outer_coding::parse({text(value.outer_rate)}, {value.pilot_interval})"
    return (
        f"gr::zrm::waveform({code(value.code)}, {layout(value.fft_len, None, 1, value.carriers)}, "
        f"{value.cp_len}, {value.rolloff}, {coding})"
    )
