import resource
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pmt
from gnuradio import blocks, gr, zrm
from hypothesis import strategies as st
from in_process import call_main

ROOT = Path(__file__).resolve().parents[1]
# The venv that ./run makes lies in its build folder.
BUILD = Path(sys.prefix).parent
ZRM = [sys.executable, "-m", "gnuradio.zrm"]
THREE_TAPS = (0.7, 0, 0, 1j, 0, 0, 0, -0.5)


@st.composite
def codes(draw, kinds=("I", "II", "III", "ZRM"), min_m=1, max_m=7, max_h=6):
    kind, m, h = (
        draw(st.sampled_from(kinds)),
        draw(st.integers(min_m, max_m)),
        draw(st.integers(1, max_h)),
    )
    k = draw(st.integers(0, m - 1))
    r = k + 1 if kind == "III" else draw(st.integers(0, m))
    p = draw(st.integers(1, min(h, k + 2)) if kind == "III" else st.integers(0, min(h - 1, r)))
    if kind == "ZRM":
        return zrm.Code(kind, m=m, q=1 << h, r=r, p=p)
    order = draw(st.permutations(range(m)))
    path = order[k:] if kind == "I" else None
    return zrm.Code(kind, m=m, q=1 << h, k=k, r=r, p=p, restricted=order[:k], path=path)


def small_codes(most_bits):
    return [
        code
        for code in zrm.find_codes([2, 4, 8, 16, 32], q=[2, 4, 8], include_beaten=True)
        if code.bits <= most_bits
    ]


def all_messages(code):
    return (np.arange(1 << code.bits)[:, None] >> np.arange(code.bits)[::-1] & 1).astype(np.uint8)


def random_messages(code, count, seed=0):
    return np.random.default_rng(seed).integers(0, 2, (count, code.bits), dtype=np.uint8)


def noise(rng, shape, power=1.0):
    return (np.sqrt(power / 2) * (rng.normal(size=shape) + 1j * rng.normal(size=shape))).astype(
        "c8"
    )


def bursts_of(payloads, waveform="standard", gap=0):
    transmitter, last = zrm.Transmitter(waveform), len(payloads) - 1
    return np.concatenate(
        [
            np.pad(transmitter.burst(payload, i, i == last), (gap, 0))
            for i, payload in enumerate(payloads)
        ]
    )


def receive(samples, waveform="standard", **settings):
    receiver = zrm.Receiver(waveform, **settings)
    return receiver.process(samples) + receiver.flush()


def payloads_in(samples, waveform="standard", **settings):
    return [packet.payload for packet in receive(samples, waveform, **settings)]


def tag(offset, key, value=pmt.PMT_T):
    return gr.tag_utils.python_to_tag((offset, pmt.intern(key), value, pmt.PMT_F))


def tags_of(sink):
    return sorted((each.offset, str(each.key)) for each in sink.tags())


def source_of(items, vlen=1, tags=()):
    make = blocks.vector_source_b if items.dtype == np.uint8 else blocks.vector_source_c
    return make(items.ravel().tolist(), False, vlen, list(tags))


def run_chain(*chain, items_per_call=None):
    graph = gr.top_block()
    graph.connect(*chain)
    graph.run(*filter(None, [items_per_call]))
    return chain[-1]


def pdu(payload, **metadata):
    return pmt.cons(pmt.to_pmt(metadata), pmt.init_u8vector(len(payload), list(payload)))


def messages_of(debug):
    return [debug.get_message(i) for i in range(debug.num_messages())]


def wait_until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.01)


def run_zrm(*words, stdin=b"", status=0, capped=False, **settings):
    """In this process, unless `settings` are for one of its own.

    `capped` allows 2 GB and 20 seconds of processor time.
    """

    def cap():
        resource.setrlimit(resource.RLIMIT_AS, (2 << 30, 2 << 30))
        resource.setrlimit(resource.RLIMIT_CPU, (20, 20))

    words = list(map(str, words))
    if capped or settings:
        settings = {"stdout": subprocess.PIPE, "preexec_fn": cap if capped else None} | settings
        done = subprocess.run([*ZRM, *words], input=stdin, stderr=subprocess.PIPE, **settings)
    else:
        done = call_main(words, stdin)
    done.stderr = done.stderr.decode()
    assert done.returncode == status, done.stderr
    assert "Traceback" not in done.stderr
    return done


def refusal(*words, **settings):
    """The one line that a command is refused with."""
    [line] = run_zrm(*words, status=2, **settings).stderr.splitlines()
    return line


def shell(command, **settings):
    done = subprocess.run(
        ["bash", "-euo", "pipefail", "-c", command],
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        **settings,
    )
    assert done.returncode == 0, f"{command}\n{done.stdout[-3000:]}\n{done.stderr[-3000:]}"
    return done.stdout + done.stderr
