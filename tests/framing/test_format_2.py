"""Format 2 of docs/burst-format.md, written out a second time; and bursts that must always open."""

import itertools
import math
import zlib
from fractions import Fraction

import numpy as np
import pytest
from gnuradio import zrm
from helpers import ROOT, noise, payloads_in, receive
from scipy import signal
from specification import preamble, samples_of, whitening

SHORT = 0xD8399B4F, "003001320", 0x5A524D33, 2
LONG = 0xFC044289, "02223033223031020", 0x5A524D35, 4
LADDER, LONG_CODES = zrm.mcs_table(), zrm.mcs_table(long_codes=True)
each_mcs = pytest.mark.parametrize("mcs", [row.mcs for row in LADDER + LONG_CODES])


def bits_of(value, width):
    return [value >> shift & 1 for shift in reversed(range(width))]


def words_of(code, bits):
    return list(code.modulate(code.encode(np.reshape(bits, (-1, code.bits)))))


def header_bits(shape, size, end_of_file=False, frame_type=0, number=None):
    code, m = shape.code, shape.code.m
    if number is None:
        kind, h = ["I", "II", "III"].index(code.kind), code.q.bit_length() - 2
        number = (((6 * kind + h) * m + code.k) * (m + 1) + code.r) * 7 + code.p
    bits = bits_of(size, 13) + bits_of(number, (126 * m * (m + 1)).bit_length())
    bits += bits_of(Fraction(shape.outer_rate).numerator - 1, 3)
    bits += bits_of(shape.pilot_interval - 2, 5) + bits_of(frame_type, 2) + [int(end_of_file)]
    crc = 0x7FFF
    for bit in bits:
        crc = (crc << 1 & 0x7FFF) ^ (0x4599 if crc >> 14 != bit else 0)
    bits += bits_of(crc, 15)
    return np.pad(bits, (0, -len(bits) % zrm.Code("II", m=m, q=4).bits)).astype(np.uint8)


def outer_encode(bits, rate, width):
    steps = len(bits) + 2
    words = math.ceil(steps / rate / width)
    parity_bits = words * width - steps
    coded, last, before = [], 0, 0
    for t in range(steps):
        bit = bits[t] if t < len(bits) else last ^ before
        fed_back = bit ^ last ^ before
        copies = (t + 1) * parity_bits // steps - t * parity_bits // steps
        coded += [bit] + [fed_back ^ before] * copies
        last, before = fed_back, last
    messages = np.zeros((words, width), np.uint8)
    for index, bit in enumerate(coded):
        row, column = divmod(index, words)
        least = words * (382, 276, 420, 296, 367, 217, 439)[row % 7] // 1000
        step = next(step for step in itertools.count(least) if math.gcd(step, words) == 1)
        word = (row + column * step) % words
        messages[word, (row + word) % width] = bit
    return messages


def reference_burst(shape, header, payload, sequence=0):
    code, rate = shape.code, Fraction(shape.outer_rate)
    lead = zrm.Code("II", m=code.m, q=4)
    is_short = rate * code.bits / code.length >= Fraction(3, 8)
    seed, turns, header_seed, copies = SHORT if is_short else LONG
    pilots = iter(words_of(lead, whitening(0x5A524D50, 100 * lead.bits)))

    symbols = preamble(lead, seed, map(int, turns))
    for _ in range(copies // 2):
        symbols += 2 * words_of(lead, header ^ whitening(header_seed, len(header))) + [next(pilots)]
    data = payload + sequence.to_bytes(4, "big")
    bits = np.unpackbits(np.frombuffer(data + zlib.crc32(data).to_bytes(4, "big"), np.uint8))
    bits ^= whitening(zlib.crc32(header.tobytes()), len(bits))
    words = words_of(code, outer_encode(bits, rate, code.bits))
    run = shape.pilot_interval - 1
    for first in range(0, len(words), run):
        symbols += [*words[first : first + run], next(pilots)]
    return samples_of(shape, symbols)


@pytest.mark.parametrize(
    "shape",
    [
        *(zrm.Waveform(mcs=row.mcs) for row in LADDER),
        zrm.Waveform(mcs="long256"),
        zrm.Waveform("I:m=4,q=4", cp_len=0, outer_rate="1/2", pilot_interval=2),
        zrm.Waveform("III:m=6,q=64,k=2", spacing=2, outer_rate="8/9", pilot_interval=33),
    ],
    ids=repr,
)
@pytest.mark.parametrize("size", [0, 37])
def test_the_transmitter_follows_the_specification(shape, size, rng):
    payload = rng.bytes(size)
    burst = zrm.Transmitter(shape).burst(payload, 0xDEADBEEF, True, frame_type=2)
    assert len(burst) == shape.burst_len(size)
    expected = reference_burst(shape, header_bits(shape, size, True, 2), payload, 0xDEADBEEF)
    assert np.abs(burst - expected).max() < 2e-5


@each_mcs
def test_the_recorded_burst_of_each_mcs_opens_and_is_still_what_we_send(mcs):
    recorded = np.fromfile(ROOT / f"tests/data/format-2/mcs-{mcs}.ci8", np.int8) / np.float32(127)
    samples, shape = recorded.view(np.complex64), zrm.Waveform(mcs=mcs)
    [packet] = receive(samples, shape)
    assert (packet.payload, packet.sequence, packet.end_of_file) == (b"gr-zrm format 2", 258, True)
    sent = zrm.Transmitter(shape, peak=1).burst(packet.payload, 258, True)
    assert np.abs(sent.view(np.float32) - recorded).max() < 0.51 / 127


@pytest.mark.parametrize("row", LADDER, ids=lambda row: row.mcs)
def test_every_burst_keeps_its_codes_peak(row, rng):
    transmitter = zrm.Transmitter(peak=1)
    payloads = [b"", bytes(300), *(rng.bytes(size) for size in range(1, 100, 7))]
    for sequence, payload in enumerate(payloads):
        burst = transmitter.burst(payload, sequence, mcs=row.mcs)
        fine = signal.resample(np.pad(burst, 80), 8 * (len(burst) + 160))
        assert np.abs(burst).max() <= 1
        peak_db = 10 * np.log10(np.abs(fine).max() ** 2 / np.mean(np.abs(burst) ** 2))
        assert peak_db <= row.peak_db + 0.3


def test_the_ladder_climbs_in_small_steps():
    snrs, rates = [row.snr_db for row in LADDER], [row.bit_rate() for row in LADDER]
    assert snrs[0] <= -7 and rates[-1] >= 0.5
    assert all(0 < step <= 3.5 for step in np.diff(snrs))
    assert all(np.diff(rates) > 0)


def test_a_header_with_an_unknown_code_is_counted():
    shape, receiver = zrm.Waveform(mcs=2), zrm.Receiver()
    for number in (3780, 4095, 6):
        burst = reference_burst(shape, header_bits(shape, 3, number=number), b"abc")
        assert receiver.process(burst) + receiver.flush() == []
    assert (receiver.counters()["unsupported"], receiver.counters()["bad_headers"]) == (3, 0)


def test_a_code_with_its_own_path_is_agreed_beforehand():
    shape = zrm.Waveform("I:m=5,q=4,path=0-2-1-4-3", outer_rate="2/3")
    burst = zrm.Transmitter(shape).burst(b"agreed")
    assert (payloads_in(burst, shape), payloads_in(burst)) == ([b"agreed"], [])


@pytest.mark.parametrize("text", ["I:m=5,q=2,r=0", "II:m=5,q=64,k=2", "standard"])
@pytest.mark.parametrize("snr_db", [-5, 30])
def test_a_header_that_claims_a_huge_packet_holds_nothing_up(text, snr_db, rng):
    shape = zrm.Waveform(text, outer_rate="7/8")
    lie = reference_burst(shape, header_bits(shape, 8191), b"")[: 31 * 80]
    lie *= np.sqrt(shape.code.pmepr_bound / 2)
    honest = [zrm.Transmitter().burst(b"next", mcs=mcs) for mcs in (2, 0)]
    stream = np.concatenate([lie, np.zeros(5000), honest[0], lie, honest[1], np.zeros(80)])
    receiver = zrm.Receiver()
    heard = receiver.process(stream + noise(rng, len(stream), 0.245 * 10 ** (-snr_db / 10)))
    assert [packet.payload for packet in heard] == [b"next"] * 2
    assert receiver.counters()["abandoned"] == 2


def test_a_header_that_claims_more_than_a_receiver_holds_is_refused():
    shape = zrm.Waveform("I:m=5,q=2,r=0", outer_rate="1/2", pilot_interval=33)
    with pytest.raises(ValueError, match="smaller packets"):
        zrm.Transmitter(shape).burst(bytes(8191))
    receiver = zrm.Receiver()
    receiver.process(reference_burst(shape, header_bits(shape, 8191), b""))
    assert receiver.counters()["unsupported"] == 1


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: zrm.Waveform(mcs=9), "mcs=8"),
        (lambda: zrm.Waveform(mcs="long"), "long256"),
        (lambda: zrm.Waveform("fast", mcs=2), "mcs sets the code"),
        (lambda: zrm.Waveform(mcs=2, outer_rate="1/2"), "mcs sets the code"),
        (lambda: zrm.Waveform(outer_rate="1/3"), "1/2, 2/3"),
        (lambda: zrm.Waveform(outer_rate=float("nan")), "1/2, 2/3"),
        (lambda: zrm.Waveform(outer_rate="3/4", pilot_interval=1), "pilot_interval=2"),
        (lambda: zrm.Waveform(pilot_interval=8), "outer_rate"),
        (lambda: zrm.Transmitter().burst(b"", mcs=-1), "mcs=0"),
        (lambda: zrm.Transmitter("II:m=6,q=4").burst(b"", mcs=2), "32 subcarriers"),
        (lambda: zrm.Transmitter().burst(b"", frame_type=1), "give an mcs"),
        (lambda: zrm.Transmitter().burst(b"", mcs=2, frame_type=4), "frame_type=3"),
    ],
)
def test_bad_settings_name_their_rule(make, message):
    with pytest.raises(ValueError, match=message):
        make()


@pytest.mark.parametrize("rate", ["2/3", Fraction(2, 3), 2 / 3])
def test_a_rate_may_be_text_or_a_number(rate):
    assert zrm.Waveform(outer_rate=rate).mcs == 1
