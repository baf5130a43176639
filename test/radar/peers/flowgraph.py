"""A real GNU Radio flowgraph that sends a file of three channels. It prints its address.

Arguments: the file, the sink (pub, push or rep), and whether to pass tags. With tags, a USRP's
overflow of 0.25 s is marked at sample 400000. It plays after a line on stdin, until stdin closes.
"""

import sys

import numpy as np
import pmt
from gnuradio import blocks, gr, zeromq

path, kind, tagged = sys.argv[1], sys.argv[2], sys.argv[3] == "True"
signals = np.fromfile(path, np.complex64).reshape(-1, 3)


def tag(offset, key, value):
    return gr.tag_utils.python_to_tag((offset, pmt.intern(key), value, pmt.intern("usrp")))


def radio_time(seconds, fraction):
    return pmt.make_tuple(pmt.from_uint64(seconds), pmt.from_double(fraction))


tags = [
    tag(0, "rx_time", radio_time(10**9, 0.5)),
    tag(0, "rx_rate", pmt.from_double(1e6)),
    tag(9, "odd", pmt.to_pmt({"a": [1, 2.5, None, True, 1j, "b", 2**40]})),
    tag(9, "floats", pmt.init_f32vector(3, [1, 2, 3])),
    tag(9, "complex", pmt.init_c32vector(2, [1, 2j])),
    tag(9, "shorts", pmt.init_s16vector(3, [1, 2, 3])),
    tag(200_000, "rx_time", radio_time(10**9, 0.7)),
    tag(400_000, "rx_time", radio_time(10**9 + 1, 0.15)),
]
graph = gr.top_block()
join = blocks.streams_to_vector(gr.sizeof_gr_complex, 3)
for channel in range(3):
    source = blocks.vector_source_c(signals[:, channel], False, 1, tags if channel == 0 else [])
    graph.connect(source, (join, channel))
sink = getattr(zeromq, f"{kind}_sink")(gr.sizeof_gr_complex, 3, "tcp://127.0.0.1:*", 100, tagged, 0)
graph.connect(join, sink)
print(sink.last_endpoint().strip("\0"), flush=True)
sys.stdin.readline()
graph.start()
sys.stdin.read()
graph.stop()
graph.wait()
