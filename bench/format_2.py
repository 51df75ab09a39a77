"""What burst format 2 needs: the SNR of each MCS, and the peak Eb/N0 on several channels.

Each burst has its own timing, CFO, fading and noise. Ranges are 95% confidence intervals.
"""

import argparse
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import zrm
from measuring import print_header, print_row

THREE_TAPS = zrm.Channel(taps=(0.7, 0, 0, 1j, 0, 0, 0, -0.5))
POOR_HF = zrm.Channel.hf("poor", 4000)
# The channel, the payload's bytes, the loss, and each waveform with a first guess at what it needs.
CASES: list[tuple[str, zrm.Channel, int, float, dict[int | None, float]]] = [
    ("white noise", zrm.Channel(), 100, 0.01, {None: 8, 2: 6.4}),
    ("white noise", zrm.Channel(), 1000, 0.01, {None: 7.75, 2: 5.25}),
    ("taps (0.7, j, −0.5) at (0, 3, 7)", THREE_TAPS, 100, 0.01, {None: 11.4, 2: 7.2}),
    ("poor HF", POOR_HF, 126, 0.1, {None: 24, 1: 10.5}),
    ("poor HF", POOR_HF, 510, 0.1, {None: 36, 1: 10}),
]


def threshold(waveform: zrm.Waveform, axis: str, guess: float, loss: float, **run: Any) -> str:
    """Adds points until they lie clearly on both sides of `loss`."""
    is_fading = run.get("channel") is POOR_HF
    step = (3 if waveform.format_version == 1 else 1) if is_fading else 0.5
    levels = [guess - step / 2, guess + step / 2]
    with tempfile.TemporaryDirectory() as folder:
        for _ in range(10):
            run |= {axis: np.round(levels, 2), "output": Path(folder, "counts.json")}
            curve = zrm.loss_curve(waveform, progress=False, **run)
            value, low, high = curve.threshold(loss)
            if np.isfinite([value, low, high]).all():
                return f"{value:.1f} ({low:.1f} to {high:.1f})".replace("-", "−")
            if curve.loss[0, 1] <= loss:
                levels.insert(0, levels[0] - step)
            if curve.loss[-1, 2] >= loss:
                levels.append(levels[-1] + step)
    return f"over {levels[-2]:.0f}"


def ladder(errors: int, workers: int | None, chosen: list[str]) -> None:
    print_header("MCS", "SNR in dB for 1% loss of 100 bytes", "in `mcs_table()`")
    for row in zrm.mcs_table() + zrm.mcs_table(long_codes=True):
        if not chosen or str(row.mcs) in chosen:
            run = {"errors": errors, "max_packets": 100 * errors, "workers": workers}
            found = threshold(zrm.Waveform(mcs=row.mcs), "snr_db", row.snr_db, 0.01, **run)
            print_row(row.mcs, found, f"{row.snr_db:.1f}".replace("-", "−"))


def channels(errors: int, workers: int | None) -> None:
    print_header("channel", "bytes", "loss", "peak Eb/N0 in dB: format 1", "format 2", "at MCS")
    for name, channel, size, loss, guesses in CASES:
        count = errors if loss < 0.1 else 3 * errors
        run = {"errors": count, "max_packets": round(count / loss), "workers": workers}
        run_here = {"channel": channel, "packet_size": size, **run}
        found = [
            threshold(zrm.Waveform(mcs=mcs), "peak_ebn0_db", guess, loss, **run_here)
            for mcs, guess in guesses.items()
        ]
        print_row(name, size, f"{loss:.0%}", *found, list(guesses)[-1])

    print_header("poor HF at an SNR of 30 dB, 100 bytes", "lost", "of", "at most")
    for name, mcs in (("format 1", None), ("MCS 0", 0), ("MCS 2", 2)):
        run = {"errors": 3 * errors, "max_packets": 300 * errors, "workers": workers}
        options: dict[str, Any] = {"channel": POOR_HF, "progress": False, **run}
        curve = zrm.loss_curve(zrm.Waveform(mcs=mcs), 30, **options)
        print_row(name, curve.lost[0], curve.packets[0], f"{curve.loss[0, 2]:.2%}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", choices=["ladder", "channels"])
    parser.add_argument("mcs", nargs="*", help="the ladder's rows (default all)")
    parser.add_argument("--errors", type=int, default=15, help="lost packets that end a point")
    parser.add_argument("--workers", type=int)
    arguments = parser.parse_args()
    if arguments.table == "ladder":
        ladder(arguments.errors, arguments.workers, arguments.mcs)
    else:
        channels(arguments.errors, arguments.workers)


if __name__ == "__main__":
    main()
