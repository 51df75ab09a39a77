"""zrm.Link, in simulated time."""

import math
import random
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from gnuradio import zrm
from gnuradio.zrm._link.frames import OFFSET_MODULUS, TURN_MODULUS, Flags, Frame, frame_len
from gnuradio.zrm._link.selective_repeat import WINDOW, Resequencer
from hypothesis import given, settings
from hypothesis import strategies as st
from simulated_air import TABLE, WAVEFORM, Air, best_bit_rate

sizes = st.lists(st.sampled_from([0, 1, 30, 300, 1500, 5000]), max_size=15)
channels = st.fixed_dictionaries(
    {
        "snr_db": st.sampled_from([-5, 3, 20]),
        "loss": st.sampled_from([0, 0.1, 0.4]),
        "duplicates": st.sampled_from([0, 0.4]),
        "delay": st.sampled_from([0, 0.02, 0.5]),
        "poll": st.sampled_from([0.02, 0.1, 1.5]),
        "seed": st.integers(0, 1000),
    }
)


def datagrams(lengths, seed=0):
    rng = random.Random(seed)
    return [rng.randbytes(length) for length in lengths]


def numbered(count, first=0, length=400):
    return [number.to_bytes(length, "big") for number in range(first, first + count)]


def heard(payload, snr_db=20.0, mcs=0):
    return SimpleNamespace(payload=payload, snr_db=snr_db, mcs=mcs)


def connected(**channel):
    air = Air(**channel)
    air.a.outbox, air.b.outbox = [b"a"], [b"b"]
    air.finish()
    air.a.inbox.clear()
    air.b.inbox.clear()
    return air


def assert_exchange(air, there, back):
    air.a.outbox, air.b.outbox = list(there), list(back)
    air.finish()
    air.run(31 * bool(air.duplicates))
    assert (air.b.inbox, air.a.inbox) == (there, back)


@given(channels, sizes, sizes)
def test_datagrams_arrive_once_and_in_order_both_ways(channel, there, back):
    air = Air(**channel)
    assert_exchange(air, datagrams(there), datagrams(back, 1))
    for station in air.stations:
        times = np.ravel(station.transmissions)
        assert (np.diff(times) > -1e-9).all(), "it transmitted over itself"
        assert station.link.counters()["peer_restarts"] == 0


@settings(max_examples=15)
@given(channels, st.integers(1, 9000), st.integers(1, 6))
def test_offsets_and_turns_wrap(channel, bytes_before, turns_before):
    air = connected(**channel)
    air.run(60)
    for link in (air.a.link, air.b.link):
        link._sender.rewind(OFFSET_MODULUS - bytes_before)
        link._resequencer = Resequencer(OFFSET_MODULUS - bytes_before)
        link._turns.number = TURN_MODULUS - turns_before
    assert_exchange(air, datagrams([3000] * 12), datagrams([3000] * 12, 1))
    assert air.a.link._sender.acknowledged > OFFSET_MODULUS
    assert air.a.link._turns.number >= TURN_MODULUS


@settings(max_examples=40)
@given(channels, st.lists(st.tuples(st.floats(0, 5), st.integers(0, 1)), min_size=1, max_size=4))
def test_restarts_at_any_moment_never_repeat_reorder_or_corrupt(channel, restarts):
    air = Air(**channel)
    inboxes, first = [], 0
    for seconds, index in restarts:
        for station in air.stations:
            station.outbox += numbered(12, first)
        first += 12
        air.run(seconds)
        station = air.stations[index]
        inboxes.append(station.inbox)
        station.link, station.inbox, station.outbox = air.new_link(index), [], []
    last = numbered(5, first)
    for station in air.stations:
        station.outbox += last
    air.finish()
    air.run(31)
    for inbox in [*inboxes, air.a.inbox, air.b.inbox]:
        assert inbox == sorted(set(inbox))
        assert set(inbox) <= set(numbered(first + 5))
    assert air.a.inbox[-5:] == air.b.inbox[-5:] == last


@pytest.mark.parametrize("restarted", [0, 1], ids=["sender", "receiver"])
def test_a_restart_is_reported_once_and_old_frames_do_not_undo_it(restarted):
    air = connected()
    old_frames = list(air.frames)
    air.stations[restarted].link = air.new_link(restarted)
    assert_exchange(air, numbered(9), [])
    for payload, mcs in old_frames:
        for station in air.stations:
            assert station.link.receive(heard(payload, mcs=mcs), air.now) == []
    air.b.inbox.clear()
    assert_exchange(air, numbered(9, 9), numbered(3))
    assert air.stations[1 - restarted].link.counters()["peer_restarts"] == 1


def test_a_silent_peer_is_reported_called_sparingly_and_found_again():
    assert Air().a.link.state == "new"
    air = connected()
    assert air.a.link.state == "up"
    air.b.is_on, air.a.outbox = False, numbered(20)
    air.run(20)
    assert air.a.link.state == "silent"
    air.run(100)
    assert sum(end - start for start, end in air.a.transmissions) < 0.07 * air.now
    air.b.is_on = True
    air.finish(5)
    assert air.b.inbox == numbered(20)
    assert (air.a.link.state, air.a.link.counters()["peer_silences"]) == ("up", 1)


def test_an_idle_link_transmits_nothing():
    air = connected(loss=0.2)
    air.run(5)
    count = len(air.frames)
    air.run(100)
    assert len(air.frames) == count


@pytest.mark.parametrize("delay", [0, 0.3])
def test_two_busy_stations_share_the_air_and_seldom_collide(delay):
    air = Air(loss=0.05, delay=delay)
    air.a.outbox, air.b.outbox = [bytes(1000)] * 400, [bytes(1000)] * 400
    air.run(60)
    assert 0.8 < len(air.a.inbox) / len(air.b.inbox) < 1.25
    assert 8000 * (len(air.a.inbox) + len(air.b.inbox)) / 60 > 0.65 * best_bit_rate(20, True)
    assert air.collisions < 0.03 * len(air.frames)


def test_it_learns_to_wait_for_frames_that_come_late():
    """The transmitter puts zeros between its bursts that the link was not told of."""
    a, b = zrm.Link(1, 2, 1e5), zrm.Link(2, 1, 1e5)
    assert all(a.send(each) for each in numbered(300))
    now = 0.0
    while a.queued:
        for payload, mcs in a.poll(now):
            now += WAVEFORM.burst_len(len(payload), mcs) / 1e5 + 0.1
            answers = b.poll(now - 0.001)
            b.receive(heard(payload, mcs=mcs), now)
            for answer, row in answers:
                a.receive(heard(answer, mcs=row), now)
        for payload, mcs in b.poll(now):
            a.receive(heard(payload, mcs=mcs), now)
        now += 0.01
    assert a.counters()["retries"] <= 3


def test_the_peer_gets_its_turnaround_time():
    air = Air(turnaround=0.25)
    assert_exchange(air, numbered(40), [])
    for _, end in air.a.transmissions:
        assert not any(end <= start < end + 0.249 for start, _ in air.b.transmissions)


def test_the_queue_is_bounded_and_takes_the_largest_datagram():
    air = Air(max_queue=1000)
    link = air.a.link
    assert [link.send(bytes(400)) for _ in range(3)] == [True, True, False]
    assert sum(link.send(b"") for _ in range(1000)) == 98
    assert (link.queued, link.counters()["refused"]) == (100, 903)
    air.finish()
    air.b.inbox.clear()
    assert_exchange(air, datagrams([zrm.Link.max_datagram] * 2), [])


def test_the_receiver_holds_no_more_than_its_window():
    resequencer = Resequencer()
    for offset in range(1, 10 * WINDOW, 1000):
        assert resequencer.add(offset, bytes(999)) == []
    assert WINDOW - 1000 < len(resequencer._buffer) <= WINDOW


def test_other_stations_and_other_payloads_are_ignored():
    air, others = connected(), [zrm.Link(3, 2, 1e5), zrm.Link(1, 3, 1e5), zrm.Link(2, 1, 1e5)]
    payloads = [b"", b"hello", bytes(100), air.frames[0][0][:-1]]
    for other in others:
        other.send(b"not for this station")
        payloads += [payload for payload, _ in other.poll(0)]
    before = air.b.link.counters()
    for payload in payloads:
        assert air.b.link.receive(heard(payload), air.now) == []
    assert air.b.link.poll(air.now + 1) == []
    assert air.b.link.counters() == before | {"ignored": before["ignored"] + 7}


def share_of_best(levels, dwell, peak_limited, seconds=120, **channel):
    def snr_db(time):
        return levels[int(time / dwell) % len(levels)]

    air = Air(snr_db, peak_limited=peak_limited, **{"loss": 0.05} | channel)
    air.a.outbox = [bytes(1000)] * 1000
    air.run(seconds)
    best = sum(best_bit_rate(snr_db(time + 0.5), peak_limited) for time in range(seconds))
    return 8000 * len(air.b.inbox) / best


@pytest.mark.parametrize("peak_limited", [True, False], ids=["fixed peak", "fixed mean"])
@pytest.mark.parametrize("levels", [[-4, 12], [-4, 0, 4, 8, 12, 8, 4, 0], [2]], ids=str)
def test_it_carries_most_of_what_the_best_mcs_could(levels, peak_limited):
    assert share_of_best(levels, 15, peak_limited) > 0.75


@pytest.mark.parametrize("seed", [6, 9])
def test_steps_between_frames_do_not_hide_that_the_peak_is_fixed(seed):
    assert share_of_best([-4, 0, 4, 8, 12, 8, 4, 0], 2, True, 48, seed=seed, poll=0.02) > 0.5


def test_loss_that_no_mcs_would_mend_does_not_slow_it():
    air = Air(loss=0.3)
    air.a.outbox = [bytes(1000)] * 400
    air.run(100)
    used = [mcs for payload, mcs in air.frames if len(payload) > 200]
    assert used.count(len(TABLE) - 1) > 0.85 * len(used)


def test_it_learns_that_a_channel_needs_more_snr_than_the_table_says():
    class Multipath(Air):
        def packet(self, *frame):
            packet = super().packet(*frame)
            return packet and heard(packet.payload, packet.snr_db + 5, packet.mcs)

    air = Multipath(snr_db=-2, loss=0.05)
    air.a.outbox = [bytes(1000)] * 400
    air.run(120)
    assert 8000 * len(air.b.inbox) / 120 > 0.65 * best_bit_rate(-2, True)


def test_a_fixed_mcs_carries_all_data():
    air = Air(mcs=3)
    assert_exchange(air, numbered(30), [])
    assert {mcs for payload, mcs in air.frames if Frame.decode(payload).data} == {3}


@pytest.mark.parametrize("sample_rate", [3e3, 2e7])
def test_timing_follows_the_sample_rate(sample_rate):
    air = Air(sample_rate=sample_rate, poll=1000 / sample_rate, loss=0.05)
    air.a.outbox = numbered(150)
    air.finish(1.6 * 150 * 400 * 8 / TABLE[-1].bit_rate(sample_rate))


@pytest.mark.parametrize("air_time", [0, 1], ids=["at once", "after the whole turn"])
@pytest.mark.parametrize(("snr_db", "mcs"), [(5, 2), (math.nan, None), (math.inf, 99), (None, 0)])
def test_any_simple_loop_and_any_packet_will_do(air_time, snr_db, mcs):
    a, b = zrm.Link(1, 2, 1e5), zrm.Link(2, 1, 1e5)
    assert all(a.send(each) for each in numbered(20))
    now, inbox = -50.0, []
    while a.queued and now < 0:
        for sender, listener in (a, b), (b, a):
            frames = sender.poll(now)
            now += air_time * sum(WAVEFORM.burst_len(len(each), row) for each, row in frames) / 1e5
            for payload, _ in frames:
                inbox += listener.receive(heard(payload, snr_db, mcs), now)
        now += 0.01
    assert inbox == numbered(20)


def test_it_works_through_the_real_modem():
    class Modem(Air):
        def packet(self, payload, mcs, *_):
            burst = np.pad(zrm.Transmitter().burst(payload, mcs=mcs), 500)
            return next(iter(zrm.Receiver().process(channel.apply(burst))), None)

    channel = zrm.Channel(snr_db=10, frequency_offset=1.3)
    air = Modem(loss=0.1)
    assert_exchange(air, datagrams([1000] * 25), datagrams([100] * 5))
    assert air.a.link.mcs == len(TABLE) - 1


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"peer": 1}, "must differ"),
        ({"address": 65536}, "address must be a whole number from 0 to 65535"),
        ({"sample_rate": 0}, "sample_rate must be"),
        ({"mcs": 9}, "mcs must be"),
        ({"turnaround": math.nan}, "turnaround must be"),
        ({"waveform": "II:m=6,q=4"}, "must have 32 subcarriers, not 64"),
    ],
)
def test_a_bad_setting_is_refused_with_its_cause(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        zrm.Link(**{"address": 1, "peer": 2} | arguments)


def test_a_bad_call_is_refused_with_its_cause():
    link = zrm.Link(1, 2)
    for data in ("text", 5):
        with pytest.raises(TypeError, match="must be bytes"):
            link.send(data)
    with pytest.raises(ValueError, match="length must be from 0 to 65535"):
        link.send(bytes(65536))
    with pytest.raises(ValueError, match="finite"):
        link.poll(math.nan)
    assert link.queued == 0


halves, words = st.integers(0, 0xFFFF), st.integers(0, 0xFFFFFFFF)
frames = st.builds(
    Frame,
    *(halves, halves, st.integers(1, 0xFFFFFFFF), words, halves, halves),
    st.integers(0, 31).map(lambda bits: Flags(bits << 3)),
    st.none() | st.integers(-127, 127).map(lambda steps: steps / 4),
    st.integers(0, 9000) | words,
    st.lists(st.tuples(halves, halves), max_size=7).map(tuple),
    halves,
    st.integers(0, 9000) | words,
    st.binary(min_size=1),
)


@given(frames)
def test_a_frame_comes_back_whole_and_a_damaged_one_is_refused(frame):
    payload = frame.encode()
    assert Frame.decode(payload) == frame
    assert len(payload) == frame_len(len(frame.ranges), len(frame.data))
    with pytest.raises(ValueError, match="not a link frame"):
        Frame.decode(payload[:9] + bytes([payload[9] ^ 1]) + payload[10:])


def test_version_1_of_the_frame_is_as_documented():
    frame = Frame(2, 1, 0x11223344, 0x55667788, 5, 4, Flags.WANTS_ANSWER | Flags.MORE, -2.5)
    frame = replace(frame, acknowledged=256, ranges=((16, 32),), remaining=9, offset=7, data=b"hi")
    assert frame.encode()[:-2] == bytes.fromhex(
        "a1 0002 0001 11223344 55667788 0005 0004 a1 0009 f6 00000100 00100020 00000007 6869"
    )


@settings(max_examples=30)
@given(st.lists(frames, max_size=8))
def test_frames_that_lie_raise_nothing(lies):
    air = connected()
    air.a.outbox = numbered(40)
    link = air.a.link
    for lie in lies:
        air.run(0.3)
        sessions = {"session": link._peer_session, "peer_session": link._session}
        link.receive(heard(replace(lie, destination=1, source=2, **sessions).encode()), air.now)
    assert link.counters()["ignored"] == 0
