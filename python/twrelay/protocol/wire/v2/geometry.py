"""The shape of a frame. Ranging, beacon and CSI share a control part, which a lean frame lacks."""

import math

from ....common.antennas import by_node
from ..beacon import PREAMBLE_SYMBOLS, beacon_symbols
from ..control_code import ROBUST_BITS, symbols_needed
from ..format import FrameFormat, Numerology
from ..parts import RANGING_GUARD, SHORT_PAD, USUAL_ADVANCE, Parts, control_symbols, spanning
from .headers import DOWNLINK_BYTES, UPLINK_BYTES

# For a B210: four time constants of its transmitter's rise, and the samples that its filters hold.
_HEAD_SECONDS, _TAIL_SAMPLES = 40e-6, 96


def widest_band(fft_size: int) -> int:
    return fft_size * 7 // 8


def usual_pads(sample_rate: float) -> tuple[int, int]:
    return max(math.ceil(_HEAD_SECONDS * sample_rate - 1e-6), SHORT_PAD), _TAIL_SAMPLES


def pilot_symbols(streams: int) -> int:
    return max(8, 4 * streams)


def frame_format(link: Numerology, payload_symbols: int) -> FrameFormat:
    """`payload_symbols` is that of a full frame."""
    (n1, n2, m), k = by_node(link.antennas), link.subcarriers
    ranging = spanning(link, 2 * RANGING_GUARD) + PREAMBLE_SYMBOLS
    control = max(control_symbols(link), ranging)
    precoded = link.pilot_symbols + payload_symbols
    pad = max(link.head_pad, link.tail_pad)  # one node's tail may overlap another's head
    up, down, frame = Parts(), Parts(), Parts()
    parts = {
        "uplink_sounding": up.next(n1 + n2),
        "uplink_header": up.next(symbols_needed(UPLINK_BYTES, ROBUST_BITS, k // 2)),
        "uplink_control": up.next(control),
        "uplink_precoded": up.next(precoded),
        "downlink_sounding": down.next(m),
        "downlink_header": down.next(symbols_needed(DOWNLINK_BYTES, ROBUST_BITS, k)),
        "downlink_control": down.next(control),
        "downlink_precoded": down.next(precoded),
        "uplink": frame.next(up.length),
    }
    frame.next(spanning(link, pad + 64))  # the relay changes to transmitting
    parts["downlink"] = frame.next(down.length)
    # A source opens its burst early by its advance, and must have the whole downlink by then.
    frame.next(spanning(link, pad + 16 + USUAL_ADVANCE + RANGING_GUARD))

    joining = Parts()
    joining.next(parts["downlink_control"].start)
    return FrameFormat(
        frame.length,
        ranging=parts["uplink_control"],
        preamble=joining.next(PREAMBLE_SYMBOLS),
        beacon=joining.next(beacon_symbols(link.fft_size)),
        ranging_guard=RANGING_GUARD,
        usual_advance=USUAL_ADVANCE,
        spare=control,
        **parts,
    )
