"""Checks USRP blocks that a flowgraph has set up itself, before it starts."""

from typing import Any

from ..bindings import _frames
from ..protocol.phy.ofdm.sample_rates import same_rate
from ..protocol.phy.ofdm.settings import OfdmSettings
from .usrp import TUNING_TOLERANCE, outwait_start


def check_usrp(settings: OfdmSettings, source: Any, sink: Any) -> None:
    """Raises ValueError unless both blocks have the link's rate, and its carrier on every channel.

    UHD gives the nearest rate and frequency that it can, and GRC's default frequency is 0.
    It also lengthens the source's timeout, without which the source overflows as it starts, and
    keeps the sink from crashing the program as it exits.
    """
    outwait_start(source)
    _frames.guard_exit(sink.to_basic_block())
    for name, block, channels in (
        ("USRP Source", source, source.output_signature().min_streams()),
        ("USRP Sink", sink, sink.input_signature().min_streams()),
    ):
        if not same_rate(settings.sample_rate, rate := block.get_samp_rate()):
            raise ValueError(
                f"the {name} runs at {rate:.9g} samples a second, not at the link's "
                f"{settings.sample_rate:.9g}; choose a rate that the radio can give"
            )
        for channel in range(channels):
            tuned = block.get_center_freq(channel)
            if abs(tuned / settings.carrier - 1) > TUNING_TOLERANCE:
                raise ValueError(
                    f"channel {channel} of the {name} is tuned to {tuned:.9g} Hz, not to the "
                    f"link's {settings.carrier:.9g}; set each channel to a frequency in its range"
                )
