"""Adds the installed numpy's exact version to the package's dependencies, as pip builds it.

GNU Radio's bindings were built against that numpy. Without the pin, pip would replace it to suit
the newest scipy or matplotlib.
"""

import subprocess
import sys


def dynamic_metadata(_settings: object, _project: object) -> dict[str, list[str]]:
    # pip's isolated builds hide the installed packages through the environment, which -E ignores.
    for flags in ([], ["-E"]):
        found = subprocess.run(
            [sys.executable, *flags, "-c", "import numpy; print(numpy.__version__)"],
            capture_output=True,
            text=True,
        )
        if found.returncode == 0:
            return {"dependencies": [f"numpy=={found.stdout.strip()}"]}
    # Then there is no GNU Radio either, which CMake goes on to explain.
    return {}
