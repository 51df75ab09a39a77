"""zrm grc: opens GNU Radio Companion with the blocks, or makes the user's own find them."""

import argparse
import filecmp
import os
import shutil
import site
import sys
from pathlib import Path
from typing import NoReturn

from gnuradio import gr

from .console import COMPLETE, say

# Not resolved: in a build tree, the package is made of links to the sources.
_PACKAGE = Path(__file__).parents[1].absolute()


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", nargs="*", metavar="FILE", help="flowgraphs to open")
    choice = parser.add_mutually_exclusive_group()
    choice.add_argument(
        "--register",
        action="store_true",
        help="instead, make this user's own Companion and grcc find the blocks",
    )
    choice.add_argument("--unregister", action="store_true", help="undo that")
    parser.epilog = "example: zrm grc examples/packet_modem.grc"


def _companion() -> str:
    found = shutil.which("gnuradio-companion")
    if not found:
        raise ValueError("gnuradio-companion is not on the PATH; install GNU Radio's Companion")
    return found


def _finds_our_blocks() -> bool:
    """Companion warns of every block that it finds twice."""
    settings = (
        gr.prefs().get_string("grc", f"{kind}_blocks_path", "") for kind in ("local", "global")
    )
    listed = os.pathsep.join([os.environ.get("GRC_BLOCKS_PATH", ""), *settings]).split(os.pathsep)
    ours = [path.name for path in (_PACKAGE / "grc").glob("*.yml")]
    folders = [_links()[0], *map(Path, filter(None, listed))]
    return any(filecmp.cmpfiles(_PACKAGE / "grc", folder, ours)[0] == ours for folder in folders)


def _open(files: list[str]) -> NoReturn:
    """In this Python, which has the module, as will the flowgraphs that Companion runs."""
    if sys.platform != "darwin" and not os.environ.keys() & {"DISPLAY", "WAYLAND_DISPLAY"}:
        raise ValueError("Companion needs a screen, and DISPLAY is not set")
    paths = {"PYTHONPATH": _PACKAGE.parents[1]}
    if not _finds_our_blocks():
        paths["GRC_BLOCKS_PATH"] = _PACKAGE / "grc"
    for name, path in paths.items():
        os.environ[name] = os.pathsep.join(filter(None, [str(path), os.environ.get(name)]))
    os.execv(sys.executable, [sys.executable, _companion(), *files])


def _companions_directory() -> Path:
    """Where Companion looks for the user's own blocks, which depends on its version."""
    try:
        from gnuradio.grc.core.Config import Config
    except ImportError:
        raise ValueError("GNU Radio's Companion is not installed") from None
    return Path(Config.hier_block_lib_dir)


def _links() -> tuple[Path, Path, Path]:
    """Companion's own Python must import the module too, but must not see the rest of a venv."""
    blocks = _companions_directory() / "gr-zrm"
    user_site = Path(site.getusersitepackages())
    return blocks, user_site / "gr-zrm/gnuradio/zrm", user_site / "gr-zrm.pth"


def _unregister() -> None:
    blocks, package, path_file = _links()
    # Before GNU Radio 3.10.11 the blocks went here, and an upgrade leaves them behind.
    earlier = Path.home() / ".grc_gnuradio/gr-zrm"
    for link in [*blocks.glob("zrm*.yml"), *earlier.glob("zrm*.yml"), package, path_file]:
        link.unlink(missing_ok=True)


def _register() -> None:
    _unregister()
    blocks, package, path_file = _links()
    # Companion does not follow links to directories.
    blocks.mkdir(parents=True, exist_ok=True)
    for description in (_PACKAGE / "grc").glob("*.yml"):
        (blocks / description.name).symlink_to(description)
    package.parent.mkdir(parents=True, exist_ok=True)
    package.symlink_to(_PACKAGE)
    path_file.write_text("gr-zrm\n")
    say(f"Companion now finds the blocks through {blocks}, and the module through {path_file}")


def run(arguments: argparse.Namespace) -> int:
    if arguments.register:
        _register()
    elif arguments.unregister:
        _unregister()
    else:
        _open(arguments.files)
    return COMPLETE
