"""Remakes the manual's pictures: ./run python tools/pictures.py [NAME ...]

With no name it remakes them all, and `compare` alone takes minutes. It needs xvfb-run, and opens
no radio: flowgraphs with one are only drawn.
"""

import argparse
import importlib
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[1]
DOCS, EXAMPLES = ROOT / "docs", ROOT / "examples"
# Plots need this long to fill, and their averages to settle.
SETTLING_SECONDS = 12


def draw_canvas(example: str, picture: Path, show_ids: bool = False) -> None:
    """Opens the flowgraph in Companion, and saves what its File > Screen Capture would."""
    gi = importlib.import_module("gi")
    for library, version in ("Gtk", "3.0"), ("PangoCairo", "1.0"):
        gi.require_version(library, version)
    from gnuradio import gr
    from gnuradio.grc.gui.Platform import Platform

    # Companion's modules import each other in a circle, which works only from Platform.
    # isort: split
    from gnuradio.grc.gui.Actions import TOGGLE_SHOW_BLOCK_IDS
    from gnuradio.grc.gui.Application import Application
    from gnuradio.grc.gui.Utils import make_screenshot

    parts = gr.major_version(), gr.api_version(), gr.minor_version()
    platform = Platform(
        version=gr.version(), version_parts=parts, prefs=gr.prefs(), install_prefix=gr.prefix()
    )
    platform.build_library()
    companion = Application([str(EXAMPLES / f"{example}.grc")], platform)

    def capture(_: object) -> None:
        try:
            if show_ids:
                TOGGLE_SHOW_BLOCK_IDS()
            make_screenshot(companion.main_window.current_flow_graph, str(picture))
        finally:
            companion.quit()

    companion.connect_after("activate", capture)
    companion.run()


def grab_window(
    example: str, size: tuple[int, int], picture: Path, use: Callable[[Any], None] | None = None
) -> None:
    """Runs the flowgraph, lets `use` work its controls, and saves its window."""
    grcc = shutil.which("grcc") or "grcc"
    subprocess.run([sys.executable, grcc, "-o", ".", EXAMPLES / f"{example}.grc"], check=True)
    sys.path.insert(0, ".")
    application = importlib.import_module("PyQt5.Qt").QApplication([])
    module = importlib.import_module(example)
    graph = getattr(module, example)()
    if hasattr(module, "snippets_main_after_init"):
        module.snippets_main_after_init(graph)
    graph.resize(*size)
    graph.show()
    graph.start()
    if use:
        use(graph)
    end = time.monotonic() + SETTLING_SECONDS
    while time.monotonic() < end:
        application.processEvents()
        time.sleep(0.02)
    graph.grab().save(str(picture))
    graph.stop()
    graph.wait()


def predistort(graph: Any) -> None:
    boxes = graph.findChildren(importlib.import_module("PyQt5.Qt").QCheckBox)
    next(box for box in boxes if box.text() == "Predistorter").setChecked(True)


def chat(graph: Any) -> None:
    for window, line in (graph.window_1, "This is station 1."), (graph.window_2, "Station 2 here."):
        window.entry.setText(line)
        window.entry.returnPressed.emit()


def run_script(script: str, made: str, picture: Path) -> None:
    shutil.copy(ROOT / "LICENSE", ".")
    command = f'zrm() {{ "$0" -m gnuradio.zrm "$@"; }}\n{script}'
    subprocess.run(["bash", "-euc", command, sys.executable], check=True)
    shutil.copy(made, picture)


def run_page(page: str, made: str, picture: Path) -> None:
    """Runs a page's own shell examples, so that its picture is what a reader gets."""
    examples = re.findall(r"^```sh\n(.*?)^```", (DOCS / page).read_text(), re.DOTALL | re.MULTILINE)
    run_script("\n".join(examples), made, picture)


def draw_spectrogram(picture: Path) -> None:
    """Its noise does not compress, so it gets a palette, which takes a fifth of the bytes."""
    run_page("interference.md", "band.png", picture)
    pillow = importlib.import_module("PIL.Image")
    colours = pillow.open(picture).convert("RGB")
    colours.quantize(method=pillow.Quantize.FASTOCTREE).save(picture, optimize=True)


PICTURES: dict[str, Callable[[Path], None]] = {
    **{name: partial(draw_canvas, name) for name in ("tutorial_1", "tutorial_2", "usrp_tx")},
    "tutorial_3": partial(draw_canvas, "tutorial_3", show_ids=True),
    "constellation": partial(grab_window, "tutorial_2", (560, 480)),
    "lab": partial(grab_window, "amplifier_lab", (1300, 680), use=predistort),
    "chat": partial(grab_window, "chat", (900, 360), use=chat),
    "amplifier": partial(run_page, "amplifiers.md", "amp.png"),
    "interference": draw_spectrogram,
    "compare": partial(run_script, "zrm compare --packets 2000 --plot all.png", "all.png"),
}


def remake(name: str, folder: Path) -> None:
    """Each picture gets its own process and home, so that no saved preference changes it."""
    with tempfile.TemporaryDirectory() as home:
        scratch = Path(home, f"picture-{name}.png")
        command = ["xvfb-run", "-a", sys.executable, __file__, name, "--child", str(scratch)]
        own = {key: value for key, value in os.environ.items() if not key.startswith("XDG_")}
        own |= {"HOME": home, "QT_QPA_PLATFORM": "xcb", "GDK_BACKEND": "x11"}
        done = subprocess.run(command, cwd=home, env=own, capture_output=True, text=True)
        if done.returncode or not scratch.exists():
            sys.exit(f"{done.stdout[-2000:]}{done.stderr[-2000:]}could not make {name}.png")
        print(shutil.copy(scratch, folder / f"{name}.png"))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(PICTURES))
    parser.add_argument("--folder", type=Path, default=DOCS, help="where to put them")
    parser.add_argument("--child", type=Path, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - set(PICTURES):
        parser.error(f"there is no picture {min(unknown)}; there are {', '.join(PICTURES)}")
    for name in arguments.names or PICTURES:
        if arguments.child:
            PICTURES[name](arguments.child)
        else:
            remake(name, arguments.folder)


if __name__ == "__main__":
    main()
