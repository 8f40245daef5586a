"""From docs/packets.md of release 1."""

import numpy as np
from gnuradio.twrelay.protocol.modulation import constellation
from gnuradio.twrelay.protocol.packets.codec import Codec, Mcs, cells_needed

mcs = Mcs.parse("qpsk-1/2")
codec = Codec(mcs, cells_needed(mcs, 5))
symbols = constellation(mcs.bits_per_symbol).modulate(codec.encode(b"hello", salt=7))
sinr = np.full(codec.cells, 10, np.float32)
assert codec.decode(symbols, sinr, salt=7) == b"hello"
assert codec.decode(symbols, sinr, salt=8) is None
