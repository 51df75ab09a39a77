"""What the command needs before GNU Radio loads. The package imports this first."""

import os
import signal
import sys

INTERRUPTED = 130


def _is_the_command() -> bool:
    name = sys.argv[0] if sys.argv else ""
    if name == "-m":
        return sys.orig_argv[-len(sys.argv)].endswith("gnuradio.zrm")
    return name.rpartition(os.sep)[2] == "zrm"


if _is_the_command():
    # KeyboardInterrupt would print a traceback, or break a compiled module's import half way.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, lambda *_: os._exit(INTERRUPTED))
    # GNU Radio logs to stdout by default, where samples or a file may be going.
    os.environ.setdefault("GR_CONF_LOG_LOG_FILE", "stderr")
