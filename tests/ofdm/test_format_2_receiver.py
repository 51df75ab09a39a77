import sys

import numpy as np
import pytest
from gnuradio import zrm
from helpers import THREE_TAPS, bursts_of, codes, noise, payloads_in, receive
from hypothesis import given, settings
from hypothesis import strategies as st

LADDER = zrm.mcs_table()
MCS_2 = zrm.Waveform(mcs=2)


@pytest.fixture
def payloads(rng):
    return [rng.bytes(100) for _ in range(8)]


def lost(waveform, channel, count, rng, size=100):
    sent = [rng.bytes(size) for _ in range(count)]
    heard = payloads_in(channel.apply(bursts_of(sent, waveform, gap=333)), waveform)
    assert set(heard) <= set(sent)
    return count - len(set(heard))


@pytest.mark.parametrize("row", LADDER + zrm.mcs_table(long_codes=True), ids=lambda row: row.mcs)
def test_each_mcs_works_at_its_stated_snr_and_not_far_below(row, rng):
    shape = zrm.Waveform(mcs=row.mcs)
    offsets = {"frequency_offset": -2.7, "clock_ppm": 20, "fft_len": shape.fft_len}
    # At 1%, more are lost once in 500 seeds. Long codes take long, so they get fewer packets.
    count, most = (25, 2) if shape.fft_len == 64 else (6, 1)
    assert lost(shape, zrm.Channel(snr_db=row.snr_db, **offsets), count, rng) <= most
    assert lost(shape, zrm.Channel(snr_db=row.snr_db - 3, **offsets), 3, rng) >= 2


@pytest.mark.parametrize(
    "channel",
    [
        {"snr_db": -5.5, "frequency_offset": 3.37, "clock_ppm": 100},
        {"snr_db": -4, "frequency_offset": -4, "clock_ppm": -100, "taps": THREE_TAPS},
        {"snr_db": -4, "phase_noise": 1e-3},
        {"snr_db": -5, "dc_db": 10, "frequency_offset": 2.4},
        {"snr_db": 0, "taps": (0.6,) + (0,) * 14 + (1,)},
        {"snr_db": -4, "amplifier": "saleh", "backoff_db": 0},
        {"snr_db": 30, "taps": (1,) + (0,) * 7 + (1,), "doppler_spread": 0.016},
    ],
    ids=str,
)
def test_mcs_2_loses_at_most_one_packet_in_a_hundred(channel, rng):
    assert lost(MCS_2, zrm.Channel(**channel), 100, rng) <= 1


def test_the_poor_hf_channel_loses_few_packets_at_a_peak_ebn0_of_13_db(rng):
    assert lost(MCS_2, zrm.Channel.hf("poor", 4000, snr_db=0.5), 60, rng, size=126) <= 6


@pytest.mark.parametrize("channel", [{"phase_noise": 1e-3}, {"clock_ppm": 200}, {"dc_db": 10}])
def test_the_fastest_mcs_stands_a_radios_faults(channel, rng):
    channel = zrm.Channel(snr_db=12, frequency_offset=1.5, taps=(1, 0, 0.3j), **channel)
    assert lost(zrm.Waveform(mcs=LADDER[-1].mcs), channel, 10, rng, size=1000) == 0


@pytest.mark.parametrize("ppm", [-400, 400])
def test_the_longest_packet_survives_the_clocks_drift(ppm, rng):
    assert lost(MCS_2, zrm.Channel(snr_db=-3, clock_ppm=ppm), 1, rng, size=8191) == 0


def test_a_fade_that_takes_a_tenth_of_the_payload_is_bridged(rng):
    payload = rng.bytes(500)
    burst = zrm.Transmitter().burst(payload, mcs=1)
    burst[len(burst) // 2 :][: len(burst) // 10] = 0
    assert payloads_in(burst + noise(rng, len(burst), 0.1)) == [payload]


@settings(max_examples=25)
@given(codes(kinds=("I", "II", "III"), min_m=4, max_m=7), st.integers(1, 8), st.integers(2, 33))
def test_any_code_and_coding_pass(code, data_bits, pilot_interval):
    rate = f"{data_bits}/{data_bits + 1}"
    shape = zrm.Waveform(code, outer_rate=rate, pilot_interval=pilot_interval)
    sent = [b"", bytes(range(30))]
    packets = receive(bursts_of(sent, shape), code)
    assert [(packet.payload, packet.code) for packet in packets] == [(each, code) for each in sent]


@pytest.mark.parametrize(
    "layout",
    [
        {"fft_len": 32},
        {"fft_len": 50, "cp_len": 7},
        {"fft_len": 512},
        {"cp_len": 0},
        {"cp_len": 64},
        {"rolloff": 0},
        {"dc_gap": 21},
        {"spacing": 3},
        {"carriers": range(1, 33)},
    ],
    ids=str,
)
@pytest.mark.parametrize("subcarrier_snr_db", [1, 20])
@pytest.mark.filterwarnings("ignore:the subcarriers nearly fill")
def test_any_layout_passes(layout, subcarrier_snr_db, rng):
    shape = zrm.Waveform(mcs=2, **layout)
    snr_db = subcarrier_snr_db + 10 * np.log10(32 / shape.fft_len)
    channel = zrm.Channel(snr_db=snr_db, frequency_offset=-2.2, clock_ppm=20, fft_len=shape.fft_len)
    assert lost(shape, channel, 6, rng) == 0


def mixed_stream(rng, count, largest=60):
    transmitter = zrm.Transmitter()
    choices = [None, *(row.mcs for row in LADDER)]
    sent = [(rng.bytes(rng.integers(largest)), rng.choice(choices)) for _ in range(count)]
    return sent, [transmitter.burst(payload, i, mcs=mcs) for i, (payload, mcs) in enumerate(sent)]


def test_both_formats_and_every_mcs_mix_back_to_back_at_any_level(rng):
    sent, bursts = mixed_stream(rng, 300)
    receiver = zrm.Receiver()
    packets = receiver.process(np.concatenate([b * 10 ** rng.uniform(-9, 9) for b in bursts]))
    assert [(packet.payload, packet.mcs) for packet in packets] == sent
    assert [packet.sequence for packet in packets] == list(range(300))
    assert [p.format_version for p in packets] == [1 if mcs is None else 2 for _, mcs in sent]
    faults = ("bad_headers", "bad_payloads", "abandoned", "unsupported")
    assert [receiver.counters()[name] for name in faults] == [0] * 4


def test_how_the_stream_is_cut_changes_nothing(rng):
    channel = zrm.Channel(snr_db=-2, frequency_offset=2, clock_ppm=50)
    stream = channel.apply(np.concatenate(mixed_stream(rng, 30)[1]))
    receiver = zrm.Receiver()
    pieces = np.split(stream, np.sort(rng.integers(len(stream), size=3000)))
    packets = [packet for piece in pieces for packet in receiver.process(piece)] + receiver.flush()
    assert 10 < len(packets) < 30
    assert packets == receive(stream)


@pytest.mark.parametrize("snr_db", [-4, 12, 30])
def test_packets_tell_how_they_came(snr_db, payloads):
    channel = zrm.Channel(snr_db=snr_db, frequency_offset=1.25)
    packets = receive(channel.apply(bursts_of(payloads, MCS_2, gap=123)))
    period = 123 + MCS_2.burst_len(100)
    assert [p.offset for p in packets] == pytest.approx(123 + period * np.arange(8), abs=1)
    assert [(p.sequence, p.end_of_file) for p in packets] == [(i, i == 7) for i in range(8)]
    assert np.mean([p.snr_db for p in packets]) == pytest.approx(snr_db, abs=0.3)
    assert [p.frequency_offset for p in packets] == pytest.approx([1.25] * 8, abs=0.002)
    # Half of the noise falls outside the subcarriers.
    assert np.mean([p.evm_db for p in packets]) == pytest.approx(-snr_db - 3.01, abs=0.5)
    assert np.mean(np.abs(packets[0].carriers) ** 2) == pytest.approx(
        1 + 10 ** (packets[0].evm_db / 10), rel=0.15
    )


@pytest.mark.parametrize("mcs", [None, 0, 2])
@pytest.mark.parametrize("missing", [30, 80])
def test_a_transmitter_may_key_up_a_symbol_late(mcs, missing, payloads):
    bursts = [zrm.Transmitter().burst(payload, mcs=mcs) for payload in payloads]
    stream = np.concatenate([np.pad(burst[missing:], (500, 0)) for burst in bursts])
    assert payloads_in(zrm.Channel(snr_db=3, frequency_offset=1.7).apply(stream)) == payloads


@pytest.mark.parametrize("weak", [None, 0, 2])
@pytest.mark.parametrize("strong", [None, 0, 2])
@pytest.mark.parametrize("delay", [200, 1100, 3000])
def test_a_stronger_burst_is_received_during_a_weaker_one(weak, strong, delay, rng):
    stream = np.pad(zrm.Transmitter().burst(rng.bytes(300), mcs=weak), (0, 3000))
    burst = zrm.Transmitter().burst(b"strong", mcs=strong)
    stream[delay : delay + len(burst)] += 3.2 * burst * np.exp(0.1j * np.arange(len(burst)))
    assert b"strong" in payloads_in(stream + noise(rng, len(stream), 0.02))


@pytest.mark.parametrize("weak", [0, 2])
@pytest.mark.parametrize("strong", [None, 0, 2])
def test_it_is_received_wherever_it_starts_in_the_weaker_ones_preamble_or_header(weak, strong, rng):
    under, receiver = zrm.Transmitter().burst(bytes(30), mcs=weak), zrm.Receiver()
    burst = zrm.Transmitter().burst(b"strong", mcs=strong)
    missed = []
    for delay in range(130, 2700, 37):
        stream = np.pad(under, (0, 3000))
        stream[delay : delay + len(burst)] += 2 * burst * np.exp(0.05j * np.arange(len(burst)))
        heard = receiver.process(stream + noise(rng, len(stream), 0.008)) + receiver.flush()
        missed += [delay] * (b"strong" not in [packet.payload for packet in heard])
    assert missed == []


@pytest.mark.parametrize("strong", [None, 2])
def test_a_weaker_burst_does_not_end_a_stronger_one(strong, rng):
    payload = rng.bytes(300)
    stream = zrm.Transmitter().burst(payload, mcs=strong)
    burst = zrm.Transmitter().burst(b"weak", mcs=0)
    stream[3000 : 3000 + len(burst)] += 0.6 * burst
    assert payloads_in(stream + noise(rng, len(stream), 0.002)) == [payload]


@pytest.mark.parametrize("outer_rate", [None, "8/9"])
def test_a_payload_of_two_words_that_keeps_looking_like_a_preamble_arrives(outer_rate, rng):
    shape, payload = zrm.Waveform("I:m=5,q=2,r=0", outer_rate=outer_rate), rng.bytes(1500)
    assert payloads_in(zrm.Transmitter(shape).burst(payload)) == [payload]


@pytest.mark.parametrize("threads", [2, 5])
def test_threads_change_neither_the_packets_nor_their_order(threads, rng):
    stream = zrm.Channel(snr_db=-1).apply(np.concatenate(mixed_stream(rng, 40)[1]))
    assert receive(stream, threads=threads) == receive(stream)


@pytest.mark.parametrize("realtime", [False, True])
def test_only_a_realtime_receiver_gives_up_to_keep_up(realtime, rng):
    # Each of these takes far longer to decode than to capture, so they queue up on any machine.
    sent = [rng.bytes(100) for _ in range(30)]
    stream = zrm.Channel(snr_db=LADDER[7].snr_db - 1).apply(bursts_of(sent, zrm.Waveform(mcs=7)))
    receiver = zrm.Receiver(realtime=realtime)
    heard = receiver.process(stream) + receiver.flush()
    counters = receiver.counters()
    assert (counters["hurried"] > 0) == realtime
    assert len(heard) + counters["bad_payloads"] + counters["abandoned"] == 30


@pytest.mark.parametrize("damage", ["dropped", np.nan, 3e38, 1e12, 0])
@pytest.mark.parametrize(("first", "last"), [(100, 400), (800, 1200), (3000, 3037), (2000, 7280)])
def test_damage_loses_only_the_packet_that_it_touches(damage, first, last, payloads, rng):
    stream = zrm.Channel(snr_db=10, frequency_offset=1).apply(bursts_of(payloads[:4], MCS_2))
    span = slice(7280 + first, 7280 + last)
    if damage == "dropped":
        stream = np.delete(stream, span)
    else:
        stream[span] = damage * rng.choice([-1, 1], last - first)
    assert {payloads[0], *payloads[2:4]} <= set(payloads_in(stream)) <= set(payloads)


def test_decoding_leaves_the_threads_floating_point_mode_alone(payloads):
    assert payloads_in(zrm.Channel(snr_db=-4).apply(bursts_of(payloads, MCS_2))) == payloads
    assert sys.float_info.min / 4 > 0


def test_counters_say_what_went_wrong(payloads, rng):
    stream = bursts_of(payloads[:4], MCS_2)
    stream[7280 + 720 : 7280 + 1200] = noise(rng, 480, 0.25)
    words = stream[2 * 7280 + 16 * 80 :][: 72 * 80].reshape(6, 12, 80)
    words[:, :11] = words[::-1, :11].copy()
    receiver = zrm.Receiver()
    assert len(receiver.process(stream[:-5000]) + receiver.flush()) == 1
    names = ("packets", "bad_headers", "bad_payloads", "abandoned")
    assert [receiver.counters()[name] for name in names] == [1] * 4
