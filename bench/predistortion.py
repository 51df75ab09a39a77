"""The back-off that a learned predistorter needs on amplifiers of several shapes, and its speed."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from gnuradio import blocks, gr, zrm
from gnuradio.zrm._core.arrays import Samples, mean_power, to_db
from gnuradio.zrm._simulation.loss_curves import interpolated
from measuring import best_rates, flowgraph_timer, print_header, print_machine, print_row
from scipy import fft, signal, special

WAVEFORM = zrm.Waveform(mcs=2)
LIMITS_DB = (-30, -40, -50)
# The amplifier sees the signal at this many times its rate, so between the DAC's samples too.
FINE = 16
Amplifier = Callable[[Any], Any]
# Each gives the output for a real input, and is measured with peaks of 1.
AMPLIFIERS: dict[str, Amplifier] = {
    "Rapp, p = 2": lambda r: r / (1 + (r / 0.4) ** 4) ** 0.25,
    "Saleh": lambda r: zrm.amplify(r, "saleh", 0, 0.16),
    "tanh, 17° of AM/PM": lambda r: 0.35 * np.tanh(r / 0.35) * np.exp(0.35j * r**2 / (0.2 + r**2)),
    "error function, −23°": lambda r: 0.4 * special.erf(r / 0.45) * np.exp(-0.4j * r**2),
    "class AB, with crossover": lambda r: (
        r
        * (0.7 + 0.3 * np.tanh(10 * r))
        / (1 + (r / 0.55) ** 5) ** 0.2
        * np.exp(0.2j * np.sin(3 * r))
    ),
}


def bursts(peak: float, seed: int, count: int) -> Samples:
    rng, transmitter = np.random.default_rng(seed), zrm.Transmitter(WAVEFORM, peak)
    return np.concatenate([transmitter.burst(rng.bytes(100), i) for i in range(count)])


def output_of(amplifier: Amplifier, samples: Samples, factor: int) -> Samples:
    fine = interpolated(samples, FINE // factor)
    return np.asarray(amplifier(np.abs(fine)) * fine / (np.abs(fine) + 1e-30), np.complex64)


def learned(amplifier: Amplifier) -> zrm.AmplifierCurve:
    """From a recording at an SNR of 50 dB, with a fractional delay, a CFO and a clock offset."""
    sent = zrm.predistort(bursts(1, 0, 5), None, 1, 4)
    late = np.pad(output_of(amplifier, sent, 4), 1001)
    recording = signal.resample(late, len(late) * 4 // FINE)
    channel = zrm.Channel(snr_db=50, frequency_offset=0.3, clock_ppm=20)
    return zrm.measure_amplifier(sent, channel.apply(0.1j * recording))


def figures(
    amplifier: Amplifier, curve: zrm.AmplifierCurve | None, factor: int, peak: float
) -> tuple[float, float]:
    """The output back-off, and the distortion outside the subcarriers over the whole output."""
    ideal = bursts(1, 1, 2)
    wanted = interpolated(ideal, FINE)
    # Past the best peak, the predistorter goes on limiting there.
    limit = min(peak, curve.best_peak) if curve else peak
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        output = output_of(amplifier, zrm.predistort(peak * ideal, curve, limit, factor), factor)
    error = fft.fft(
        output - np.vdot(wanted, output) / np.vdot(wanted, wanted) * wanted, norm="ortho"
    )
    edge = (max(WAVEFORM.carriers) + 0.5) / WAVEFORM.fft_len / FINE
    distortion = mean_power(error * (np.abs(fft.fftfreq(len(error))) > edge))
    saturation = np.abs(amplifier(np.linspace(0, 20, 20_000))).max() ** 2
    return to_db(saturation / mean_power(output)), to_db(distortion / mean_power(output))


def least_backoff(
    amplifier: Amplifier, curve: zrm.AmplifierCurve | None, factor: int, limit_db: float
) -> str:
    def is_clean(peak: float) -> bool:
        return figures(amplifier, curve, factor, peak)[1] <= limit_db

    # Crossover distortion grows again at a low drive, so the search comes from above.
    low = next((peak for peak in 1.5 * 0.8 ** np.arange(1, 20) if is_clean(peak)), None)
    if low is None:
        return "never"
    high = low / 0.8
    for _ in range(5):
        peak = (low * high) ** 0.5
        low, high = (peak, high) if is_clean(peak) else (low, peak)
    return f"{figures(amplifier, curve, factor, low)[0]:.1f}"


def print_speed() -> None:
    """The predistorter's time is what it adds to a transmitting flowgraph."""
    count, curve = 1 << 22, zrm.AmplifierCurve.of_model("saleh", 0.4)
    data, size = list(np.random.default_rng(0).bytes(100_000)), gr.sizeof_gr_complex

    def chain(*middle: Any) -> list[Any]:
        transmitter = (blocks.vector_source_b(data, True), zrm.ofdm_tx(WAVEFORM))
        return [*transmitter, *middle, blocks.head(size, count), blocks.null_sink(size)]

    chains = (chain, lambda: chain(zrm.predistorter(curve)))
    alone, both = best_rates([flowgraph_timer(count, each) for each in chains])
    added = 1 / (1 / both - 1 / alone)
    print_header("block", "MS/s", "against the transmitting flowgraph")
    print_row("ofdm_tx, with its source and sink", f"{alone / 1e6:.0f}", "1×")
    print_row("predistorter", f"{added / 1e6:.0f}", f"{added / alone:.1f}×")


def main() -> None:
    print_machine()
    limits = ", ".join(map(str, LIMITS_DB))
    print_header(
        f"output back-off for {limits} dB", "bare", "at 2×", "at 4×", "4×, at the best peak"
    )
    for name, amplifier in AMPLIFIERS.items():
        curve = learned(amplifier)
        cells = [
            ", ".join(least_backoff(amplifier, known, factor, limit) for limit in LIMITS_DB)
            for known, factor in ((None, 4), (curve, 2), (curve, 4))
        ]
        best = "{:.2f} for {:.0f}".format(*figures(amplifier, curve, 4, curve.best_peak))
        print_row(name, *cells, best)
    print_speed()


if __name__ == "__main__":
    main()
