"""Loads the compiled module, and gives the cure for the usual reasons that it will not load."""

import importlib
import sys

_LIBRARY_HAS_MOVED = (
    "A library has moved or changed its version since the build. Rebuild gr-zrm, or put the "
    "library's directory in LD_LIBRARY_PATH (on macOS, DYLD_LIBRARY_PATH)."
)
_OTHER_GNU_RADIO = "It was built for another version of GNU Radio. Rebuild gr-zrm."
_CURES = {
    "unknown base type": (
        "It was built with another pybind11 or C++ library than GNU Radio was. Rebuild it in a "
        "clean directory with your system's pybind11-dev or conda's pybind11, not pip's."
    ),
    "gnuradio.gr": (
        f"{sys.executable} has no GNU Radio. Use the Python that GNU Radio was installed for, or "
        "a venv made from it: /usr/bin/python3 -m venv --system-site-packages DIR. With conda, "
        "activate the environment that has GNU Radio."
    ),
    "_zrm'": (
        f"It is not built for {sys.executable}. Build it with that Python, or use ./run python."
    ),
    # Each in the words of Linux's loader, and of macOS's.
    "cannot open shared object": _LIBRARY_HAS_MOVED,
    "Library not loaded": _LIBRARY_HAS_MOVED,
    "undefined symbol": _OTHER_GNU_RADIO,
    "Symbol not found": _OTHER_GNU_RADIO,
}


def load() -> None:
    try:
        importlib.import_module(".._zrm", __package__)
    except ImportError as error:
        cure = next((cure for symptom, cure in _CURES.items() if symptom in str(error)), "")
        raise ImportError(f"gr-zrm cannot load: {error}. {cure}") from error


load()
