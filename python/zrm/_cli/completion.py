"""Shell completion, by argcomplete. A shell asks for it by running `zrm` with variables set."""

import argparse
import importlib
import os


def typed_words() -> list[str] | None:
    """What follows `zrm` on the line that the shell is completing, or None if it is not."""
    return os.environ.get("COMP_LINE", "").split()[1:] if "_ARGCOMPLETE" in os.environ else None


def complete(parser: argparse.ArgumentParser) -> None:
    """Gives the shell its choices, and ends the process."""
    try:
        argcomplete = importlib.import_module("argcomplete")
    except ImportError:
        raise ValueError("completion needs the Python package argcomplete") from None
    argcomplete.autocomplete(parser)
