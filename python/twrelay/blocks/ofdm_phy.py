"""A node's two ends on a radio. They speak gr-uhd's streams and tags, and know no more of it."""

from collections.abc import Callable
from typing import Any

import pmt
from gnuradio import gr

from ..protocol.frame.observer import Observer
from ..protocol.frame.records import Symbols
from ..protocol.frame.settings import RELAY, node_index
from ..protocol.frame.tx_context import TxContext
from ..protocol.phy.ofdm.diagnosis import Watch, narrow_search
from ..protocol.phy.ofdm.gain_control import GainControl
from ..protocol.phy.ofdm.listener import Listener, radio_time
from ..protocol.phy.ofdm.relay_receiver import RelayReceiver
from ..protocol.phy.ofdm.sample_rates import same_rate
from ..protocol.phy.ofdm.settings import OfdmSettings
from ..protocol.phy.ofdm.source_receiver import SourceReceiver
from ..protocol.phy.ofdm.transmitters import RelayTransmitter, SourceTransmitter
from .runtime.failures import guarded
from .runtime.frame_block import DONE, Frame, FrameBlock

LENGTH_TAG = "packet_len"
_LENGTH, _TX_TIME = pmt.intern(LENGTH_TAG), pmt.intern("tx_time")
_HORIZON_PORT = pmt.intern("horizon")
_MOST_BUFFERED = 1 << 19  # samples of a frame


def _check_settings(settings: OfdmSettings) -> None:
    if not isinstance(settings, OfdmSettings):
        raise ValueError(f"settings must be OfdmSettings, not {type(settings).__name__}")


class ofdm_receiver(FrameBlock):
    """A radio's samples in; the precoded part of each burst out, as vectors of K subcarriers.

    `node` is "source1", "source2" or "relay". `advise` is told, once each, of what keeps the link
    down; by default it logs a warning. With its radio's `gain_control`, it sets the gains.
    """

    def __init__(
        self, settings: OfdmSettings, node: str, gain_control: GainControl | None = None
    ) -> None:
        _check_settings(settings)
        if not isinstance(gain_control, GainControl | None):
            raise ValueError(f"gain_control must be a radio's GainControl, not {gain_control!r}")
        index = node_index(node)
        antennas = settings.node_antennas(index)
        name = f"ofdm_receiver ({node})"
        super().__init__(name, antennas, antennas, settings.subcarriers, input_width=1)
        # GNU Radio sizes a buffer by its reader's rate. With room for two frames, the radio's
        # block wakes this one a few times a frame, and not for every 4,096 samples.
        self.set_relative_rate(1, min(settings.frame_samples, _MOST_BUFFERED))
        self._rate = settings.sample_rate
        self.gain_control = gains = gain_control or GainControl()
        gains.attach(settings)
        self.modem = (
            RelayReceiver(settings, gains) if index == RELAY else SourceReceiver(settings, index)
        )
        self.listener = Listener(settings, antennas, self.modem, gains)
        self.watch = Watch(node, self.listener, self.modem)
        self.advise: Callable[[str], None] = gr.logger("twrelay").warn
        self._warning = None if index == RELAY else narrow_search(settings)

    def start(self) -> bool:
        super().start()
        if self._warning:
            self.advise(self._warning)
            self._warning = None
        self.listener.begin_stream()
        self.gateway.await_samples(*self.listener.awaited())
        return True

    @guarded
    def _on_samples(self, count: int, time: Any = None, rate: Any = pmt.PMT_NIL) -> int:
        listener = self.listener
        listener.advance(count)
        if time is not None:
            seconds, fraction = pmt.tuple_ref(time, 0), pmt.tuple_ref(time, 1)
            listener.retime(pmt.to_uint64(seconds), pmt.to_double(fraction), self._read_rate(rate))
        if listener.due:
            self._send(Frame(*listener.report()))
            for text in self.watch.news():
                self.advise(text)
        self.gateway.await_samples(*listener.awaited())
        return DONE

    def _read_rate(self, tag: Any) -> float | None:
        rate = None if pmt.is_null(tag) else pmt.to_double(tag)
        if rate is not None and not same_rate(self._rate, rate):
            raise ValueError(
                f"the radio gives {rate:.9g} samples a second, but the link's sample_rate is "
                f"{self._rate:.9g}"
            )
        return rate


class ofdm_transmitter(FrameBlock):
    """Precoded frames in; timed bursts out, with the tags `tx_time` and `packet_len`.

    The messages on `horizon` tell the emulated air how far it may run. A USRP needs none.
    """

    def __init__(self, settings: OfdmSettings, node: str, meter: Observer | None = None) -> None:
        _check_settings(settings)
        index = node_index(node)
        antennas = settings.node_antennas(index)
        name = f"ofdm_transmitter ({node})"
        super().__init__(name, antennas, antennas, settings.subcarriers, output_width=1)
        self.message_port_register_out(_HORIZON_PORT)
        for port in range(antennas):  # room for a whole burst saves calls
            self.set_min_output_buffer(port, min(settings.frame_samples, _MOST_BUFFERED))
        self._written = 0
        self.bursts = 0
        self.on_context: Callable[[TxContext], None] | None = None  # for timing the host
        self._modem: Any = (
            RelayTransmitter(settings, meter)
            if index == RELAY
            else SourceTransmitter(settings, index, meter)
        )

    def start(self) -> bool:
        self._written = 0
        return super().start()

    def process(self, record: Any, symbols: Symbols) -> Frame | None:
        tx_context: TxContext = record.tx_context
        burst = None
        if tx_context.reply:
            start, samples = self._modem.send(record, tx_context.reply, symbols)
            burst = Frame(radio_time(tx_context.origin, start, tx_context.rate), samples)
            self._written += samples.shape[1]
            self.bursts += 1
        if self.on_context:
            self.on_context(tx_context)
        counts = map(pmt.from_uint64, (self._written, tx_context.awaited, tx_context.read))
        self.gateway.message_port_pub(_HORIZON_PORT, pmt.make_tuple(*counts))
        return burst

    def _tag(self, frame: Frame) -> None:
        seconds, fraction = frame.record
        time = pmt.make_tuple(pmt.from_uint64(seconds), pmt.from_double(fraction))
        self.gateway.tag(_TX_TIME, time)
        self.gateway.tag(_LENGTH, pmt.from_long(len(frame.symbols[0])))
