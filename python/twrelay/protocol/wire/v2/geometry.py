"""The shape of a frame. Ranging, beacon and CSI share a control part, which a lean frame lacks."""

from ....common.antennas import by_node
from ..beacon import PREAMBLE_SYMBOLS, beacon_symbols
from ..control_code import ROBUST_BITS, symbols_needed
from ..format import FrameFormat, Numerology
from ..parts import RANGING_GUARD, USUAL_ADVANCE, Parts, control_symbols, spanning
from .headers import DOWNLINK_BYTES, UPLINK_BYTES


def widest_band(fft_size: int) -> int:
    return fft_size * 7 // 8


def pilot_symbols(streams: int) -> int:
    return max(8, 4 * streams)


def frame_format(link: Numerology, payload_symbols: int) -> FrameFormat:
    """`payload_symbols` is that of a full frame."""
    (n1, n2, m), k = by_node(link.antennas), link.subcarriers
    ranging = spanning(link, 2 * RANGING_GUARD) + PREAMBLE_SYMBOLS
    control = max(control_symbols(link), ranging)
    precoded = link.pilot_symbols + payload_symbols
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
    frame.next(spanning(link, 2 * link.pad + 48))  # the relay changes to transmitting
    parts["downlink"] = frame.next(down.length)
    # A source opens its burst early by its advance, and must have the whole downlink by then.
    frame.next(spanning(link, 2 * link.pad + USUAL_ADVANCE + RANGING_GUARD))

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
