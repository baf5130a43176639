"""GNU Radio's own File Meta Sink: meta_sink.py SIGNALS OUTPUT inline|detached"""

import sys

import numpy as np
import pmt
from gnuradio import blocks, gr


def tag(offset, key, value):
    return gr.tag_utils.python_to_tag((offset, pmt.intern(key), value, pmt.PMT_NIL))


def time(seconds, fraction):
    return pmt.make_tuple(pmt.from_uint64(seconds), pmt.from_double(fraction))


tags = [
    tag(0, "rx_time", time(1_700_000_000, 0.999)),
    tag(0, "rx_freq", pmt.from_double(5.18e9)),
    tag(1500, "note", pmt.PMT_T),
    tag(3200, "rx_time", time(1_700_000_001, 0.0027)),  # 500 samples late
]
source = blocks.vector_source_c(np.fromfile(sys.argv[1], np.complex64), False, 3, tags)
detached = sys.argv[3] == "detached"
sink = blocks.file_meta_sink(
    24, sys.argv[2], 1e6, 1, blocks.GR_FILE_FLOAT, True, 1000, pmt.make_dict(), detached
)
graph = gr.top_block()
graph.connect(source, sink)
graph.run()
sink.close()
