import numpy as np
import pytest
from gnuradio import zrm
from helpers import THREE_TAPS, bursts_of, codes, noise, payloads_in, receive
from hypothesis import given, settings


@pytest.fixture
def payloads(rng):
    return [rng.bytes(100) for _ in range(12)]


@pytest.mark.parametrize(
    "channel",
    [
        {"snr_db": -2, "frequency_offset": 3.37, "clock_ppm": 100},
        {"snr_db": -2, "frequency_offset": -4, "clock_ppm": -100},
        {"snr_db": 4.5, "frequency_offset": 3.37, "clock_ppm": 50, "taps": THREE_TAPS},
        {"snr_db": 5, "phase_noise": 1e-3},
        {"snr_db": 20, "doppler": 3e-3, "taps": THREE_TAPS},
        {"snr_db": 10, "taps": (0.6,) + (0,) * 14 + (1,)},
        {"snr_db": 2, "amplifier": "saleh", "backoff_db": 0},
    ],
    ids=str,
)
def test_at_most_one_packet_in_a_hundred_is_lost(channel, rng):
    sent = [rng.bytes(100) for _ in range(500)]
    heard = payloads_in(zrm.Channel(**channel).apply(bursts_of(sent, gap=333)))
    assert set(heard) <= set(sent)
    assert len(set(heard)) >= 495


def test_retries_save_packets_and_can_be_turned_off(rng):
    stream = zrm.Channel(snr_db=-2.5).apply(bursts_of([rng.bytes(100) for _ in range(200)]))
    with_retries, without = receive(stream), receive(stream, retries=0)
    mended = sum(packet.retries > 0 for packet in with_retries)
    assert len(with_retries) == len(without) + mended
    assert mended > 10


@pytest.mark.parametrize("realtime", [False, True])
def test_only_a_realtime_receiver_gives_up_retries_to_keep_up(realtime, rng):
    # Each of these takes far longer to decode than to capture, so they queue up on any machine.
    sent = [rng.bytes(100) for _ in range(400)]
    receiver = zrm.Receiver(realtime=realtime)
    heard = receiver.process(zrm.Channel(snr_db=-4).apply(bursts_of(sent))) + receiver.flush()
    counters = receiver.counters()
    assert heard
    assert {packet.payload for packet in heard} <= set(sent)
    assert (counters["hurried"] > 0) == realtime
    assert counters["hurried"] <= counters["abandoned"]


@settings(max_examples=40)
@given(codes(kinds=("I", "II", "III"), min_m=4, max_m=8))
def test_any_code_passes(code):
    sent = [b"", b"x", bytes(range(30))]
    packets = receive(bursts_of(sent, code), code)
    assert [(packet.payload, packet.code) for packet in packets] == [(each, code) for each in sent]


def test_the_header_names_the_code():
    texts = ["fast", "I:m=5,q=2", "II:m=5,q=8,k=2,r=2,p=1", "standard", "III:m=5,q=2,k=1"]
    stream = np.concatenate([zrm.Transmitter(text).burst(text.encode()) for text in texts])
    assert [(p.payload.decode(), p.code) for p in receive(stream)] == [
        (text, zrm.Code(text)) for text in texts
    ]


@pytest.mark.parametrize(
    "layout",
    [
        {"fft_len": 32},
        {"fft_len": 33},
        {"fft_len": 50, "cp_len": 7},
        {"fft_len": 512},
        {"cp_len": 0},
        {"cp_len": 64},
        {"rolloff": 0},
        {"dc_gap": 0},
        {"dc_gap": 21},
        {"spacing": 3},
        {"carriers": range(1, 33)},
        {"code": "II:m=4,q=4", "fft_len": 16},
        {"code": "II:m=10,q=4"},
    ],
    ids=str,
)
@pytest.mark.filterwarnings("ignore:the subcarriers nearly fill")
def test_any_layout_passes(layout, payloads):
    shape = zrm.Waveform(**layout)
    channel = zrm.Channel(snr_db=10, frequency_offset=-2.2, clock_ppm=20, fft_len=shape.fft_len)
    assert payloads_in(channel.apply(bursts_of(payloads, shape, gap=50)), shape) == payloads


@pytest.mark.parametrize("ppm", [-100, 100])
def test_the_longest_packet_survives_the_clocks_drift(ppm, rng):
    payload = rng.bytes(8191)
    assert payloads_in(zrm.Channel(snr_db=1, clock_ppm=ppm).apply(bursts_of([payload]))) == [
        payload
    ]


def test_the_search_for_offsets_is_settable(payloads):
    stream = zrm.Channel(snr_db=5, frequency_offset=-11.3).apply(bursts_of(payloads))
    assert payloads_in(stream) == []
    assert payloads_in(stream, max_offset=12) == payloads


def test_packets_tell_how_they_came(payloads):
    packets = receive(
        zrm.Channel(snr_db=12, frequency_offset=1.25).apply(bursts_of(payloads, gap=123))
    )
    assert [packet.offset for packet in packets] == [123 + i * 4923 for i in range(12)]
    assert [(p.sequence, p.end_of_file) for p in packets] == [(i, i == 11) for i in range(12)]
    assert [packet.snr_db for packet in packets] == pytest.approx([12] * 12, abs=0.7)
    assert [packet.frequency_offset for packet in packets] == pytest.approx([1.25] * 12, abs=0.005)
    assert np.mean(packets[0].carriers ** 4).real == pytest.approx(1, abs=0.1)


def test_back_to_back_bursts_of_any_level_all_arrive_without_a_flush(rng):
    sent = [rng.bytes(rng.integers(1, 60)) for _ in range(300)]
    transmitter = zrm.Transmitter()
    stream = np.concatenate([transmitter.burst(each) * 10 ** rng.uniform(-12, 12) for each in sent])
    assert [packet.payload for packet in zrm.Receiver().process(stream)] == sent


def test_how_the_stream_is_cut_changes_nothing(payloads, rng):
    stream = zrm.Channel(snr_db=-3, frequency_offset=2).apply(bursts_of(payloads, gap=70))
    receiver = zrm.Receiver()
    pieces = np.split(stream, np.sort(rng.integers(len(stream), size=3000)))
    packets = [packet for piece in pieces for packet in receiver.process(piece)] + receiver.flush()
    assert [(p.payload, p.snr_db) for p in packets] == [
        (p.payload, p.snr_db) for p in receive(stream)
    ]


@pytest.mark.parametrize("decay", [np.inf, 300, 3000, 30_000])
@pytest.mark.parametrize("offset", [0, 2, 3.37])
def test_a_dc_offset_10_db_over_the_signal_loses_nothing(decay, offset, payloads):
    stream = zrm.Channel(snr_db=1, frequency_offset=offset).apply(bursts_of(payloads))
    dc = 0.7 * np.sqrt(5) * np.exp(1j - np.arange(len(stream)) / decay)
    assert payloads_in(stream + dc) == payloads


@pytest.mark.parametrize("text", ["II:m=5,q=64", "I:m=5,q=64,k=4"])
def test_removing_dc_does_not_hurt_dense_codes(text, payloads):
    stream = zrm.Channel(frequency_offset=2, dc_db=10).apply(bursts_of(payloads, text))
    assert payloads_in(stream) == payloads


@pytest.mark.parametrize("frequency", [0, 1e-4, 1 / 80, 0.31])
@pytest.mark.parametrize("noise_power", [0, 0.01])
def test_dc_or_a_tone_wakes_the_receiver_no_more_than_noise(frequency, noise_power, rng):
    hiss = noise(rng, 500_000)
    tone = np.exp(2j * np.pi * frequency * np.arange(len(hiss))) + np.sqrt(noise_power) * hiss
    on_tone, on_noise = zrm.Receiver(), zrm.Receiver()
    assert on_tone.process(tone) == on_noise.process(hiss) == []
    assert on_tone.counters()["sightings"] <= 2 * on_noise.counters()["sightings"] < 60


@pytest.mark.parametrize("damage", ["dropped", np.nan, np.inf, 3e38, 1e12, 0])
@pytest.mark.parametrize(
    ("first", "last"), [(100, 400), (500, 800), (2000, 2037), (1000, 4800), (0, 4800), (3000, 7000)]
)
def test_damage_loses_only_the_packets_that_it_touches(damage, first, last, payloads, rng):
    stream = zrm.Channel(snr_db=10, frequency_offset=1).apply(bursts_of(payloads))
    span = slice(3 * 4800 + first, 3 * 4800 + last)
    if damage == "dropped":
        stream = np.delete(stream, span)
    else:
        stream[span] = damage * rng.choice([-1, 1], last - first)
    heard = payloads_in(stream)
    assert set(payloads) - set(payloads[3 : 4 + (last > 4800)]) <= set(heard) <= set(payloads)


def cut_bursts(rng, mcs, level, cuts):
    """Long, strong bursts. A short one starts where each is cut."""
    transmitter, sent, pieces = zrm.Transmitter(), [], []
    for cut in cuts:
        sent.append(rng.bytes(5))
        pieces += [transmitter.burst(rng.bytes(500))[:cut]]
        pieces += [level * transmitter.burst(sent[-1], mcs=mcs)]
    stream = np.concatenate(pieces)
    return sent, stream + noise(rng, len(stream), 1e-3)


@pytest.mark.parametrize("mcs", [None, 0, 2])
@pytest.mark.parametrize(("level", "step"), [(1, 80), (1j, 80), (1, 81), (0.1, 80), (10, 83)])
def test_a_burst_that_follows_a_cut_one_arrives_even_in_perfect_step(mcs, level, step, rng):
    sent, stream = cut_bursts(rng, mcs, level, range(8000, 8000 + 17 * step, step))
    assert payloads_in(stream) == sent


def test_how_a_strong_stream_is_cut_changes_nothing(rng):
    _, stream = cut_bursts(rng, None, 1, rng.integers(2000, 25_000, 30))
    in_pieces, whole = zrm.Receiver(), zrm.Receiver()
    pieces = np.split(stream, np.sort(rng.integers(len(stream), size=2000)))
    packets = [packet for piece in pieces for packet in in_pieces.process(piece)]
    assert [(p.offset, p.snr_db) for p in packets] == [
        (p.offset, p.snr_db) for p in whole.process(stream)
    ]
    assert in_pieces.counters() == whole.counters()


def test_counters_say_what_went_wrong(payloads, rng):
    stream = bursts_of(payloads[:4])
    stream[4800 + 560 : 4800 + 720] = noise(rng, 160, 0.25)
    stream[9600 + 2000 : 9600 + 2160] *= -1j * np.exp(1j * np.arange(160))
    receiver = zrm.Receiver()
    assert len(receiver.process(stream[:-3000]) + receiver.flush()) == 1
    counters = receiver.counters()
    assert [counters[name] for name in ("packets", "bad_headers", "bad_payloads", "abandoned")] == [
        1
    ] * 4


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: zrm.Waveform("II:m=3,q=4"), "16 carriers"),
        (lambda: zrm.Waveform("ZRM:m=5,q=4"), "Class I, II or III"),
        (lambda: zrm.Waveform(cp_len=65), "cp_len=64"),
        (lambda: zrm.Waveform(rolloff=9), "rolloff=8"),
        (lambda: zrm.Transmitter(peak=0), "peak"),
        (lambda: zrm.Transmitter().burst(bytes(8192)), "8191"),
        (lambda: zrm.Transmitter().burst(np.zeros(3)), "uint8"),
        (lambda: zrm.Transmitter().burst(b"", -1), "sequence"),
        (lambda: zrm.Receiver(max_offset=40), "max_offset"),
        (lambda: zrm.Receiver().process(np.zeros((2, 2))), "one axis"),
    ],
)
def test_bad_settings_name_their_rule(make, message):
    with pytest.raises(ValueError, match=message):
        make()
