"""Replaces a node by a new one in mid-run. The two share nothing but the radio."""

from collections import deque

import numpy as np
import pmt
from gnuradio import gr

HORIZON, RX_TIME = pmt.intern("horizon"), pmt.intern("rx_time")


class Gate(gr.basic_block):
    """Passes one life's part of a radio's stream. Lives change at the first time after `item`.

    The second life gets the earlier samples too, but not their time, so it only counts them.
    """

    def __init__(self, antennas, item, second):
        ports = [np.complex64] * antennas
        super().__init__("gate", ports, ports)
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self._item, self._second = item, second
        self.change = None

    def general_work(self, inputs, outputs):
        first, count = self.nitems_read(0), min(*map(len, inputs), *map(len, outputs))
        for tag in self.get_tags_in_window(0, 0, count, RX_TIME):
            if self.change is None and tag.offset >= self._item:
                self.change = tag.offset
            if (self.change is not None) == self._second:
                self.add_item_tag(0, tag.offset, tag.key, tag.value)
        self.consume_each(count)
        if self.change is not None and not self._second:
            count = max(self.change - first, 0)
        for given, taken in zip(outputs, inputs, strict=True):
            given[:count] = taken[:count]
        return count


class Merge(gr.basic_block):
    """All of the first life's bursts and horizons, and then the second's."""

    def __init__(self, antennas, first_gate):
        super().__init__("merge", [np.complex64] * 2 * antennas, [np.complex64] * antennas)
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self._antennas, self._gate = antennas, first_gate
        self._life = self._written = self._awaited = 0
        self._waiting = deque()
        self.message_port_register_out(HORIZON)
        for name in ("first", "second"):
            self.message_port_register_in(pmt.intern(name))
            self.set_msg_handler(pmt.intern(name), getattr(self, name))

    def first(self, horizon):
        self._written, self._awaited, _ = pmt.to_python(horizon)
        self.message_port_pub(HORIZON, horizon)
        self._hand_over(self.nitems_written(0))

    def second(self, horizon):
        self._waiting.append(pmt.to_python(horizon))
        self._hand_over(self.nitems_written(0))

    def _hand_over(self, passed):
        change = self._gate.change
        if change is not None and self._awaited > change and passed == self._written:
            self._life = 1
        while self._life and self._waiting:
            written, *rest = self._waiting.popleft()
            counts = map(pmt.from_uint64, (self._written + written, *rest))
            self.message_port_pub(HORIZON, pmt.make_tuple(*counts))

    def forecast(self, _items, inputs):
        return [int(port // self._antennas == self._life) for port in range(inputs)]

    def general_work(self, inputs, outputs):
        ports = range(self._life * self._antennas, (self._life + 1) * self._antennas)
        count = min(*(len(inputs[port]) for port in ports), *map(len, outputs))
        written = self.nitems_written(0)
        for tag in self.get_tags_in_window(ports[0], 0, count):
            offset = tag.offset - self.nitems_read(ports[0]) + written
            self.add_item_tag(0, offset, tag.key, tag.value)
        for given, port in zip(outputs, ports, strict=True):
            given[:count] = inputs[port][:count]
            self.consume(port, count)
        self._hand_over(written + count)
        return count


class Restarting(gr.hier_block2):
    """Stands where a node would."""

    def __init__(self, first, second, item):
        signature = first.to_basic_block().input_signature()
        antennas = signature.max_streams()
        super().__init__("restarting", signature, signature)
        self.message_port_register_hier_out("horizon")
        self.lives = first, second
        self.gates = [Gate(antennas, item, life) for life in (False, True)]
        self.merge = Merge(antennas, self.gates[0])
        for life, (gate, node) in enumerate(zip(self.gates, self.lives, strict=True)):
            self.msg_connect(node, "horizon", self.merge, ("first", "second")[life])
            for port in range(antennas):
                self.connect((self, port), (gate, port), (node, port))
                self.connect((node, port), (self.merge, life * antennas + port))
        for port in range(antennas):
            self.connect((self.merge, port), (self, port))
        self.msg_connect(self.merge, "horizon", self, "horizon")
