import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, zrm
from helpers import messages_of, noise, random_messages, run_chain, source_of, tag, tags_of
from scipy import signal


def decibels(ratio):
    return 10 * np.log10(ratio)


@pytest.mark.parametrize("length", [1, 2, 3, 26, 32, 53, 256])
def test_pmepr_is_the_true_peak_to_a_hundredth_of_a_decibel(length, rng):
    carriers = noise(rng, (200, length))
    carriers[0, 1:-1] = 0
    true = zrm.envelope(carriers, 256).max(axis=1)
    for scale in (1, 1e-25, 1e25):
        assert decibels(zrm.pmepr(scale * carriers)) == pytest.approx(decibels(true), abs=0.01)


@pytest.mark.parametrize("items_per_call", [None, 1])
def test_carrier_mode_gives_readings_tags_and_statistics(items_per_call, rng):
    carriers = noise(rng, (300, 16))
    carriers[5], carriers[6] = 0, np.nan
    expected = zrm.pmepr(carriers)
    counted = np.delete(expected, [5, 6])
    probe, readings, reports = (
        zrm.pmepr_probe(16, bound=4),
        blocks.vector_sink_f(),
        blocks.message_debug(),
    )
    graph = gr.top_block()
    graph.connect(source_of(carriers, 16, [tag(0, "a"), tag(299, "z")]), probe, readings)
    graph.msg_connect(probe, "stats", reports, "store")
    graph.run(items_per_call or 10**6)

    assert readings.data() == pytest.approx(expected, nan_ok=True)
    assert tags_of(readings) == [(0, "a"), (299, "z")]
    stats = pmt.to_python(messages_of(reports)[-1])
    assert stats["count"] == probe.count() == 298
    assert stats["max"] == probe.maximum() == pytest.approx(counted.max())
    assert stats["over_bound"] == probe.over_bound() == (decibels(counted / 4) > 0.004).sum()
    assert stats["ccdf"] == pytest.approx(
        [(decibels(counted) > level).mean() for level in stats["levels_db"]], abs=2 / 298
    )
    assert probe.last() == pytest.approx(expected[-1])
    probe.reset()
    assert probe.count() == 0


def test_words_that_reach_their_bound_are_not_over_it():
    code = zrm.Code("II:m=6,q=8")
    carriers = code.modulate(code.encode(random_messages(code, 5000)))
    probe = run_chain(source_of(carriers, 64), zrm.pmepr_probe(64, bound=2))
    assert (probe.count(), probe.over_bound()) == (5000, 0)
    assert probe.maximum() == pytest.approx(2, rel=1e-3)


@pytest.mark.parametrize("items_per_call", [None, 1])
@pytest.mark.parametrize("idle", [0, 10_000])
def test_sample_mode_finds_peaks_between_samples_and_skips_idle_zeros(idle, items_per_call, rng):
    burst = signal.resample(noise(rng, 3400), 4000) * signal.windows.tukey(4002, 0.1)[1:-1]
    true = np.abs(signal.resample(burst, 64 * 4000)).max() ** 2 / np.mean(np.abs(burst) ** 2)
    stream = np.concatenate([np.zeros(idle), burst, np.zeros(idle), burst[:3950]]).astype("c8")
    true *= np.mean(np.abs(burst) ** 2) / np.mean(np.abs(stream[stream != 0]) ** 2)
    probe = zrm.pmepr_probe(100, "samples")
    tags = [tag(0, "first"), tag(2 * idle + 4000, "second")]
    readings = run_chain(
        source_of(stream, tags=tags), probe, blocks.vector_sink_f(), items_per_call=items_per_call
    )
    assert len(readings.data()) == probe.count() == 80
    assert tags_of(readings) == [(0, "first"), (40, "second")]
    assert decibels(probe.maximum()) == pytest.approx(decibels(true), abs=0.01)


@pytest.mark.parametrize("count", [0, 5000])
def test_silence_gives_no_readings(count):
    probe = run_chain(source_of(np.zeros(count, "c8")), zrm.pmepr_probe(80, "samples"))
    assert (probe.count(), probe.maximum(), len(probe.report().ccdf)) == (0, 0, 0)
