"""What a bare `zrm codes` shows on a terminal, in place of the whole catalogue."""

from .._core.arrays import to_db
from .._zrm import profiles
from . import ladder, options
from .console import print_table

_FIGURES = ("mcs", "snr_db", "pmepr_db", "bit_rate", "bandwidth")


def show() -> None:
    rate = options.DEFAULT_RATE
    print("To send packets, choose a modulation and coding scheme (MCS).")
    print(f"Start with zrm tx --mcs 2. At {rate / 1e6:g} MS/s:\n")
    ladder.print_rows([{name: row[name] for name in _FIGURES} for row in ladder.rows_at(rate)])
    print("\nFor the encoder and decoder blocks, choose a code. These have names:\n")
    print_table(
        ["profile", "code", "bits a word", "PMEPR dB", "Euclidean distance"],
        (
            [
                name,
                code,
                code.bits,
                f"{to_db(code.pmepr_bound):.0f}",
                f"{code.euclidean_distance:.2f}",
            ]
            for name, code in sorted(profiles().items(), key=lambda pair: pair[1].bits)
        ),
    )
    print("\nPMEPR is the peak-to-mean envelope power ratio: the back-off to allow for.")
    print("To search:      zrm codes --subcarriers 32:64 --max-pmepr 6 --min-rate 0.5")
    print("For every code: zrm codes | less")
