"""GNU Radio's blocks as functions of arrays."""

import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import blocks, gr
from numpy.typing import DTypeLike, NDArray


def _run(inputs: Sequence[NDArray[Any]], chain: Sequence[Any], dtype: DTypeLike) -> NDArray[Any]:
    """The items go through files, since the vector source and sink use slow Python lists."""
    with tempfile.TemporaryDirectory() as folder:
        graph, after = gr.top_block(), Path(folder, "out")
        for port, items in enumerate(inputs):
            items.tofile(before := Path(folder, str(port)))
            size = chain[0].input_signature().sizeof_stream_item(port)
            graph.connect(blocks.file_source(size, str(before)), (chain[0], port))
        sink = blocks.file_sink(chain[-1].output_signature().sizeof_stream_item(0), str(after))
        graph.connect(*chain, sink)
        graph.run()
        sink.close()
        return np.fromfile(after, dtype)


def run_blocks(items: NDArray[Any], *chain: Any, dtype: DTypeLike) -> NDArray[Any]:
    """A chain of blocks with one input."""
    return _run([items], chain, dtype)


def run_block(block: Any, *inputs: NDArray[Any], dtype: DTypeLike) -> NDArray[Any]:
    """One block with several inputs."""
    return _run(inputs, [block], dtype)
