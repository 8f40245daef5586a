"""The shape of a frame. Every part has its own place in every frame."""

from ....common.antennas import by_node
from ..beacon import PREAMBLE_SYMBOLS, beacon_band, beacon_symbols
from ..control_code import ROBUST_BITS, symbols_needed
from ..format import FrameFormat, Numerology
from ..parts import RANGING_GUARD, SHORT_PAD, USUAL_ADVANCE, Parts, control_symbols, spanning
from .headers import DOWNLINK_BYTES, UPLINK_BYTES

widest_band = beacon_band


def usual_pads(sample_rate: float) -> tuple[int, int]:
    return SHORT_PAD, SHORT_PAD


def pilot_symbols(streams: int) -> int:
    return max(12, 4 * streams)


def frame_format(link: Numerology, payload_symbols: int) -> FrameFormat:
    (n1, n2, m), k = by_node(link.antennas), link.subcarriers
    control, precoded = control_symbols(link), link.pilot_symbols + payload_symbols
    pads = link.head_pad + link.tail_pad
    up, down, frame = Parts(), Parts(), Parts()
    parts = {
        "uplink_sounding": up.next(n1 + n2),
        "uplink_header": up.next(symbols_needed(UPLINK_BYTES, ROBUST_BITS, k // 2)),
        "uplink_control": up.next(control),
        "uplink_precoded": up.next(precoded),
        "preamble": down.next(PREAMBLE_SYMBOLS),
        "beacon": down.next(beacon_symbols(link.fft_size)),
        "downlink_sounding": down.next(m),
        "downlink_header": down.next(symbols_needed(DOWNLINK_BYTES, ROBUST_BITS, k)),
        "downlink_control": down.next(control),
        "downlink_precoded": down.next(precoded),
        "ranging": frame.next(spanning(link, 2 * RANGING_GUARD) + PREAMBLE_SYMBOLS),
        "uplink": frame.next(up.length),
    }
    frame.next(spanning(link, pads + 128))  # the relay changes to transmitting
    parts["downlink"] = frame.next(down.length)
    frame.next(spanning(link, pads + 48))  # and the sources do
    return FrameFormat(
        frame.length, ranging_guard=RANGING_GUARD, usual_advance=USUAL_ADVANCE, spare=0, **parts
    )
