"""A clone and a shell as a user has them, for the tests of ./run and of each install."""

import os
import shutil
import sys
from pathlib import Path

from helpers import ROOT, shell

SYSTEM_PYTHON = Path(sys.executable).resolve()
GIT = "git -c user.name=test -c user.email=test@localhost"


def clone_into(folder):
    """Of the work tree, as Windows' git would check it out."""
    shutil.copytree(
        ROOT, folder / "origin", ignore=shutil.ignore_patterns("build", ".git", "__pycache__")
    )
    shell(f"git init -q && git add -A && {GIT} commit -qm copy", cwd=folder / "origin")
    shell("git clone -q -c core.autocrlf=true origin clone", cwd=folder)
    return folder / "clone"


def as_user(command, **variables):
    """With nothing of ./run's environment but its compiler cache."""
    kept = {
        name: value
        for name, value in os.environ.items()
        if not name.startswith(("GRC_", "PYTHON", "XDG_STATE_HOME"))
    }
    path = [each for each in kept["PATH"].split(os.pathsep) if not each.startswith(sys.prefix)]
    home = Path("home").resolve()
    home.mkdir(exist_ok=True)
    kept |= {
        "PATH": os.pathsep.join(path),
        "HOME": str(home),
        "CCACHE_DIR": shell("ccache --get-config cache_dir").strip(),
        "XDG_CONFIG_HOME": os.environ.get("XDG_CONFIG_HOME", str(Path.home() / ".config")),
        "CXX": "c++",
        "CXXFLAGS": "-Werror",
        "CMAKE_GENERATOR": "Ninja",
    }
    return shell(command, env=kept | variables)


def assert_command_works(command):
    assert as_user(f"printf hello | {command} tx | {command} rx 2>/dev/null") == "hello"


def assert_blocks_work(preamble=""):
    example = ROOT / "examples/headless_test.grc"
    assert "passed" in as_user(
        f"{preamble}\ngrcc -o . '{example}' && '{SYSTEM_PYTHON}' headless_test.py"
    )
