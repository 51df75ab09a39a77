"""GNU Radio's blocks as functions of arrays."""

import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import blocks, gr
from numpy.typing import DTypeLike, NDArray


def run_blocks(items: NDArray[Any], *chain: Any, dtype: DTypeLike) -> NDArray[Any]:
    """The items go through files, since the vector source and sink use slow Python lists."""
    with tempfile.TemporaryDirectory() as folder:
        before, after = Path(folder, "in"), Path(folder, "out")
        items.tofile(before)
        source = blocks.file_source(chain[0].input_signature().sizeof_stream_item(0), str(before))
        sink = blocks.file_sink(chain[-1].output_signature().sizeof_stream_item(0), str(after))
        graph = gr.top_block()
        graph.connect(source, *chain, sink)
        graph.run()
        sink.close()
        return np.fromfile(after, dtype)
