"""The modem as sound: in a WAV file, and through a stand-in for a sound card."""

import json
import os
import sys
import threading
import tracemalloc
import wave
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
import stand_in_sound_card
from gnuradio import gr
from gnuradio.zrm._cli import main
from helpers import refusal, run_zrm, wait_until
from sample_files import CLEAN, SENT, stored
from scipy import signal
from scipy.io import wavfile

DATA = np.random.default_rng(15).bytes(300)
RATE = 48000
SSB = (300, 2700)


def butterworth(order, sound):
    return signal.sosfilt(signal.butter(order, SSB, "bandpass", fs=RATE, output="sos"), sound)


def sound_of(*options, data=DATA):
    Path("in").write_bytes(data)
    assert main(["tx", "in", "--audio", "-o", "sent.wav", *options]) == 0
    rate, samples = wavfile.read("sent.wav")
    assert (rate, samples.dtype, samples.ndim) == (RATE, np.int16, 1)
    return samples / 32768


def through_ssb(sound, mistuning=0, ppm=0, rate=RATE):
    """Both radios' filters, their dials apart, the other card's clock, and noise 15 dB down."""
    sound = np.pad(sound, RATE // 4)
    sound = sound + np.random.default_rng(1).normal(0, 0.2, len(sound))
    sound = butterworth(6, sound)
    time = np.arange(len(sound))
    sound = (signal.hilbert(sound) * np.exp(2j * np.pi * mistuning / RATE * time)).real
    sound = np.interp(time * (1 + ppm * 1e-6), time, sound)
    return 0.5 * signal.resample_poly(sound, *Fraction(rate, RATE).as_integer_ratio())


@pytest.mark.parametrize(
    ("passed", "peak_db"),
    [
        (lambda sound: sound, 3.2),
        (lambda sound: np.convolve(sound, signal.firwin(401, SSB, pass_zero=False, fs=RATE)), 3.5),
        (lambda sound: butterworth(2, sound), 4.4),
        (lambda sound: butterworth(6, sound), 5.1),
    ],
    ids=["as written", "linear phase", "2 poles", "6 poles"],
)
def test_an_ssb_filter_raises_the_envelopes_peak_as_the_manual_says(passed, peak_db):
    sound = sound_of("--mcs", "2", "--lead-in", "0")
    power = np.abs(signal.hilbert(passed(sound)))[RATE // 10 : -RATE // 2] ** 2
    assert 10 * np.log10(power.max() / power.mean()) == pytest.approx(peak_db, abs=0.1)


def write_wav(name, rate, channels, dtype="<i2"):
    values = np.stack(channels, axis=1)
    if np.dtype(dtype).kind != "f":
        half = 2.0 ** (8 * np.dtype(dtype).itemsize - 1)
        values = np.rint(values * half) + half * (dtype == "u1")
    wavfile.write(name, rate, values.astype(dtype).squeeze())


def assert_heard(*words):
    assert main(["rx", *words, "-o", "out"]) == 0
    assert Path("out").read_bytes() == DATA


def assert_fits_and_keeps_the_bound(sound):
    power = np.abs(np.fft.rfft(sound)) ** 2
    frequencies = np.fft.rfftfreq(len(sound), 1 / RATE)
    assert power[np.abs(frequencies - 1500) > 1200].sum() < 0.001 * power.sum()
    first, last = np.flatnonzero(np.abs(sound) > 0.05)[[0, -1]]
    envelope = np.abs(signal.hilbert(sound))[first:last] ** 2
    assert 10 * np.log10(envelope.max() / envelope.mean()) < 3.35


@pytest.mark.parametrize("options", [[], ["--mcs", "2"]])
def test_the_sound_fits_an_ssb_radio_and_keeps_the_bound(options, capfd):
    sound = sound_of(*options)
    assert_fits_and_keeps_the_bound(sound)
    with wave.open("sent.wav") as file:
        assert file.getnframes() == len(sound)
    lead_in = sound[RATE // 20 : RATE // 4]
    assert lead_in.std() == pytest.approx(sound[RATE:].std(), rel=0.1)
    assert main(["rx", "sent.wav", "-o", "out"]) == 0
    assert "the band holds" not in capfd.readouterr().err
    assert len(sound_of(*options, "--lead-in", "1")) - len(sound) == 0.7 * RATE


@pytest.mark.parametrize(
    ("rate", "dtype", "mistuning", "ppm", "sides", "options"),
    [
        (8000, "u1", 100, 200, [1], []),
        (11025, "<i2", -100, -200, [1, 1], ["--mcs", "2"]),
        (22050, "<i4", 100, -200, [1, 0], ["--mcs", "5"]),
        (44100, "<f4", -100, 200, [0, 1], ["--mcs", "4", "--repair", "1"]),
        (96000, "<f8", 37, 200, [1, -1], []),
    ],
)
def test_sound_is_read_with_no_option(rate, dtype, mistuning, ppm, sides, options):
    sound = through_ssb(sound_of(*options), mistuning, ppm, rate)
    write_wav("heard 14070000Hz.wav", rate, [side * sound for side in sides], dtype)
    assert_heard("heard 14070000Hz.wav")


def test_a_stereo_wav_at_a_sound_cards_rate_may_still_be_iq(capfd):
    wavfile.write("iq.wav", RATE, np.frombuffer(stored(CLEAN, "<i2"), "<i2").reshape(-1, 2))
    assert (main(["rx", "iq.wav"]), capfd.readouterr().out.encode()) == (0, SENT)
    write_wav("quiet.wav", RATE, [np.zeros(RATE)] * 2)
    assert main(["rx", "quiet.wav"]) == 1
    assert "--audio" in capfd.readouterr().err


@pytest.mark.parametrize("kind", ["iq", "sound"])
def test_the_reading_that_loses_keeps_no_samples(kind):
    start = CLEAN.view("f4").reshape(-1, 2) if kind == "iq" else np.c_[(s := sound_of()), s]
    # As complex floats, the silence takes 96 MB.
    samples = np.pad((32767 * start).astype("i2"), ((0, 12_000_000), (0, 0)))
    wavfile.write("a.wav", RATE, samples)
    tracemalloc.start()
    try:
        assert main(["rx", "a.wav", "-o", "out"]) == 0
        assert tracemalloc.get_traced_memory()[1] < 60e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("options", [[], ["--audio"]])
@pytest.mark.parametrize("side", [1, -1])
def test_neither_noise_nor_crosstalk_on_the_other_side_hides_the_sound(side, options, rng):
    sound = 0.05 * sound_of("--mcs", "4", "--packet-size", "100")
    noise = rng.normal(0, 0.3, len(sound))
    for other in noise, (sound + 0.02 * noise) * (np.arange(len(sound)) < 2.5 * RATE):
        write_wav("a.wav", RATE, [sound, other][::side], "<f4")
        assert_heard("a.wav", *options)


@pytest.mark.parametrize(
    ("name", "start"),
    [
        ("memo", b"fLaC"),
        ("memo.wav", b"ID3\4"),
        ("memo.MP3", b"\xff\xfb"),
        ("memo.opus", b"OggS"),
        ("memo.bin", b"\0\0\0\x20ftypM4A "),
        ("memo.aiff", b"FORM\0\0\n\0AIFF"),
        ("-", b"OggS"),
    ],
)
def test_sound_that_is_not_wav_must_be_converted(name, start, rng):
    Path(name).write_bytes(data := start + rng.bytes(20_000))
    for command in ("rx", "channel", "pmepr"):
        assert "convert it to a WAV" in refusal(command, name, stdin=data)


def test_the_last_quarter_second_may_be_cut_off_and_is_in_the_reported_time(capfd):
    sound = sound_of("--mcs", "8", "--lead-in", "2")
    assert f"{len(sound) / RATE:.1f} s" in capfd.readouterr().err
    assert sound[-RATE // 5 : -RATE // 20].std() > 0.5 * sound.std()
    write_wav("a.wav", RATE, [sound[: -RATE // 4]])
    assert_heard("a.wav")


def test_vox_is_keyed_again_after_each_pause(monkeypatch, capfd):
    cards, messages = stand_in_sound_card.install(monkeypatch), [b"one", b"two", b"three"]
    reading, writing = os.pipe()
    starts = []

    def type_slowly():
        with os.fdopen(writing, "wb", 0) as pipe:
            for message in messages:
                wait_until(lambda: cards)
                starts.append(cards[0].taken)
                pipe.write(message)
                wait_until(lambda: cards[0].taken > starts[-1] + 0.9 * RATE)
                # ALSA says so when it runs dry.
                os.write(2, b"aU")

    threading.Thread(target=type_slowly, daemon=True).start()
    with os.fdopen(reading) as pipe:
        monkeypatch.setattr(sys, "stdin", pipe)
        assert main(["tx", "--mcs", "4", "--stream", "--radio", "audio", "--json"]) == 0
    assert json.loads(capfd.readouterr().out)["underflows"] == 0
    sound = cards[0].played.copy()
    for start in starts:
        sound[start : start + RATE // 4] = 0
    write_wav("a.wav", RATE, [sound])
    assert (main(["rx", "a.wav", "-o", "out"]), Path("out").read_bytes()) == (0, b"".join(messages))


@pytest.mark.parametrize("rate", [44100, 16000, 96000])
def test_a_card_that_falls_back_to_another_rate_is_followed(rate, monkeypatch, request):
    level = gr.logging().default_level()
    request.addfinalizer(lambda: gr.logging().set_default_level(level))
    gr.logging().set_default_level(gr.log_levels.err)
    cards = stand_in_sound_card.install(monkeypatch, only_rate=rate)
    Path("in").write_bytes(DATA)
    assert main(["tx", "in", "--mcs", "8", "--radio", "audio"]) == 0
    write_wav("played.wav", rate, [cards[0].played])
    assert_heard("played.wav")
    stand_in_sound_card.install(monkeypatch, cards[0].played, only_rate=rate)
    assert_heard("--radio", "audio")


def test_the_other_sideband_is_named_and_undone(monkeypatch, capfd):
    sound = sound_of()
    mirrored = signal.hilbert(sound) * np.exp(-2j * np.pi * 3000 / RATE * np.arange(len(sound)))
    write_wav("a.wav", RATE, [mirrored.real])
    assert_heard("a.wav", "--swap-iq")
    write_wav("stereo.wav", RATE, [0 * sound, mirrored.real])
    for name in ("a.wav", "stereo.wav"):
        assert "other sideband; give --swap-iq" in run_zrm("rx", name, status=1).stderr
    stand_in_sound_card.install(monkeypatch, mirrored.real)
    assert_heard("--radio", "audio", "--swap-iq")


@pytest.mark.parametrize("options", [["--mcs", "long256"], ["--mcs", "5", "--rate", "500"]])
def test_slow_waveforms_still_search_100_hz(options):
    write_wav("a.wav", 8000, [through_ssb(sound_of(*options, data=b"x"), -100, 0, 8000)])
    assert (main(["rx", "a.wav", *options, "-o", "out"]), Path("out").read_bytes()) == (0, b"x")


def test_sound_goes_through_pipes_and_the_other_commands():
    sound = run_zrm("tx", "--audio", "--mcs", 3, "--audio-rate", "8k", stdin=DATA).stdout
    assert run_zrm("rx", stdin=sound).stdout == DATA
    Path("a.wav").write_bytes(sound)
    assert main(["channel", "a.wav", "--snr", "0", "-o", "b.cf32"]) == 0
    assert_heard("b.cf32")


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--audio --rate 8k", "--rate of at most 4517"),
        ("--audio -o a.cf32", "written as WAV"),
        ("--audio --peak 1", "would clip"),
        ("--audio --freq 7M", "no --freq"),
        ("-o a.wav", "--audio"),
        ("--lead-in 1", "need --audio"),
        ("--radio audio --gain 3", "no --freq, --gain"),
        ("--radio audio:missing", "cannot use the radio audio:missing"),
        ("--radio audio --rate 3333", "use a --rate"),
        ("--repair 0.5", "--mcs"),
        ("--mcs 2 --repair 1 --stream", "--stream"),
    ],
)
def test_what_cannot_be_sent_is_refused(words, cause, monkeypatch, capfd):
    stand_in_sound_card.install(monkeypatch)
    Path("in").write_bytes(DATA)
    assert main(["tx", "in", *words.split()]) == 2
    assert cause in capfd.readouterr().err
    assert [path.name for path in Path().iterdir()] == ["in"]


def test_a_sound_card_plays_to_the_end_and_listens(monkeypatch, capfd):
    cards = stand_in_sound_card.install(monkeypatch)
    Path("in").write_bytes(DATA)
    assert main(["tx", "in", "--mcs", "3", "--radio", "audio:plughw:1,0"]) == 0
    [card] = cards
    assert (card.rate, card.card) == (RATE, "plughw:1,0")
    assert_fits_and_keeps_the_bound(card.played)
    write_wav("played.wav", RATE, [card.played])
    assert_heard("played.wav")

    stand_in_sound_card.install(monkeypatch, heard=through_ssb(card.played, 100, 200))
    capfd.readouterr()
    assert_heard("--radio", "audio", "--json")
    assert json.loads(capfd.readouterr().out)["frequency_offset"] == pytest.approx(1.6, abs=0.05)


def test_a_card_that_is_unplugged_ends_the_run(monkeypatch, capfd):
    stand_in_sound_card.install(monkeypatch, fails_after=RATE)
    Path("in").write_bytes(10 * DATA)
    assert main(["tx", "in", "--radio", "audio"]) == 2
    assert "not sent whole" in capfd.readouterr().err
