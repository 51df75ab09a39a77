"""What both formats of docs/burst-format.md share, written out a second time."""

import numpy as np


def whitening(seed, count):
    state, bits = seed | 1, []
    while len(bits) < count:
        state ^= state << 13 & 0xFFFFFFFF
        state ^= state >> 17
        state ^= state << 5 & 0xFFFFFFFF
        bits += [state >> shift & 1 for shift in range(31, -1, -1)]
    return np.array(bits[:count], np.uint8)


def preamble(header_code, seed, quarter_turns):
    word = header_code.modulate(header_code.encode(whitening(seed, header_code.bits)))
    return [word * 1j**turns for turns in quarter_turns]


def samples_of(shape, symbols, peak=0.7):
    size, rolloff = shape.fft_len, shape.rolloff
    ramp = (1 - np.cos(np.pi * np.arange(1, rolloff + 1) / (rolloff + 1))) / 2
    window = np.concatenate([ramp, np.ones(shape.symbol_len - rolloff), 1 - ramp])
    times = np.arange(-shape.cp_len, size + rolloff)
    tones = np.exp(2j * np.pi * np.outer(times, shape.carriers) / size)
    burst = np.zeros(len(symbols) * shape.symbol_len + rolloff, complex)
    for index, symbol in enumerate(symbols):
        burst[index * shape.symbol_len :][: len(window)] += window * (tones @ symbol)
    burst = burst[rolloff:]
    burst[:rolloff] *= ramp
    return burst * peak / np.sqrt(shape.code.length * shape.code.pmepr_bound)
