"""Time and memory of --repair and --merge, at one file size and at ten times that.

The packets go from sender to receiver without the modem, whose time would hide theirs. Each run is
a process of its own, so that its peak memory is its own.
"""

import argparse
import hashlib
import multiprocessing
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from gnuradio import zrm
from gnuradio.zrm._link.file_frames import FILE_FRAME
from gnuradio.zrm._link.file_sending import outgoing_file
from gnuradio.zrm._link.packet_store import temporary_stores
from gnuradio.zrm._link.reception import Reception, Until
from measuring import peak_megabytes, print_header, print_machine, print_row

PACKET_SIZE = 1000


def pieces(count: int) -> Iterator[bytes]:
    rng = np.random.default_rng(0)
    return (rng.bytes(PACKET_SIZE) for _ in range(count))


def repaired(count: int) -> Iterator["zrm.Packet"]:
    """With --repair 0.6, and a first third that is never heard."""
    with outgoing_file(pieces(count), PACKET_SIZE, 0.6) as file:
        for payload, sequence, is_last in file.packets():
            if sequence >= file.count // 3:
                yield zrm.Packet(payload, sequence, is_last, frame_type=FILE_FRAME)


def merged(count: int) -> Iterator["zrm.Packet"]:
    """Two passes of plain packets, each of which loses another third."""
    for lost in range(2):
        for sequence, payload in enumerate(pieces(count)):
            if sequence % 3 != lost:
                yield zrm.Packet(payload, sequence, sequence == count - 1)


def measure(heard: Callable[[int], Iterator["zrm.Packet"]], count: int) -> tuple[float, float]:
    """CPU-seconds of both ends together, and the peak memory in MB."""
    start, written, sent = time.process_time(), hashlib.sha256(), hashlib.sha256()
    with temporary_stores() as stores:
        reception = Reception(stores, True, Until.END_OF_INPUT)
        for packet in heard(count):
            for data in reception.accept(packet):
                written.update(data)
        for data in reception.finish():
            written.update(data)
    seconds = time.process_time() - start
    for data in pieces(count):
        sent.update(data)
    if not reception.transfer.complete or written.digest() != sent.digest():
        raise SystemExit("the file did not arrive whole")
    return seconds, peak_megabytes()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--megabytes", type=int, default=10, help="the smaller file (default 10)")
    size = parser.parse_args().megabytes
    print_machine()
    print_header("work", "file, MB", "CPU-seconds", "ratio", "peak memory, MB")
    for name, heard in (("--repair 0.6", repaired), ("--merge", merged)):
        first = 0.0
        for megabytes in (size, 10 * size):
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
                count = megabytes * 10**6 // PACKET_SIZE
                seconds, memory = pool.submit(measure, heard, count).result()
            first = first or seconds
            print_row(name, megabytes, f"{seconds:.2f}", f"{seconds / first:.1f}", f"{memory:.0f}")


if __name__ == "__main__":
    main()
