"""The emulated air and radios."""

import math
from collections.abc import Sequence
from dataclasses import asdict
from functools import cached_property
from os import PathLike
from typing import Any

import numpy as np
from gnuradio import gr

from ..bindings import _air
from ..channels.fading import Fading
from ..common.antennas import by_node, check_antennas
from ..common.checks import real_number, whole_number
from ..common.notices import warn_all
from ..files.channels import ChannelFile, load_channels
from ..precoding.link import Link
from ..protocol.frame.settings import NODES, RELAY, node_index
from ..protocol.phy.ofdm.diagnosis import search_reach
from ..protocol.phy.ofdm.gain_control import GainControl
from ..protocol.phy.ofdm.settings import MAX_RELAY_ANTENNAS, OfdmSettings
from .air_gains import AirGains
from .air_settings import AirSettings
from .counters import Counters
from .faults import plan_fault
from .flat_channel import MAX_FRAMES, check_decibels
from .levels import Decibels, plan_levels
from .radio_plan import radio_plan
from .radios import Radio, amplitude, draw_unit, find_radio, name_of
from .taps import USUAL_PROFILE, delay_response, fit_taps, interpolator, used_bins
from .timing import MAX_SECONDS, epochs_of, first_samples_of

FILE_HOLD = 100
INTERFERENCE_SECONDS = 1.5e-3
MAX_INTERFERENCE = 1000  # bursts a second
LONGEST_FIRST_ANSWER, LONGEST_LACK = 10.0, 3.0  # s; see air/plan.h
_LEAST_WINDOW = 1 << 19  # samples


class Air:
    """The emulated air: the true channel and three radios, for one run of one flowgraph.

    Nodes reach it only through `air_source` and `air_sink`.

    Args:
        settings: the link's settings.
        snr: in dB; τ/σ² per used subcarrier in each hop, for channels of unit mean power. It
            is 20 unless this or `path_loss` is given.
        radio: "ideal", "typical", "harsh", "b210", one with changes such as
            "b210(rise_time=2e-4)", or a `Radio`.
        channel: a channel file; random fading by default.
        hold: frames per realisation. By default fading is static and a file's last 100 frames.
        doppler: in Hz. This and the next three are the fading model's.
        k_factor: the direct path's power over that of the scattered ones.
        correlation: between neighbouring antennas, at both ends.
        delay_spread: RMS, in seconds; by default there are 8 taps that fall by 3 dB each.
        gain2: in dB, on H_2 and G_2.
        reciprocal: G is Hᵀ.
        interference: bursts a second at each receiver, at random times. Each is 1.5 ms of
            rank-one noise, as strong as the signal.
        turnaround: the seconds that the hosts need, instead of the radio's own.
        path_loss: dB between a source and the relay, one value or one for each source. SNR and
            level then follow from the gains and from the radio's power and noise figure.
        tx_gain: dB, with `path_loss`: one value, or one for each node; 70 by default.
        rx_gain: likewise; 50 by default.
        lo_offset: Hz by which the receivers' oscillators lie beside the band, which moves their
            image out of it.
        seed: of everything that is random.
        seconds: the air time at which the sources end; by default they run until stopped.
        starts: each node's first sample, in seconds of air time; None if it never starts.
        epochs: what each node's clock shows then, in seconds.
    """

    def __init__(
        self,
        settings: AirSettings,
        snr: float | None = None,
        radio: str | Radio = "typical",
        channel: str | PathLike[str] | ChannelFile | None = None,
        *,
        hold: int | None = None,
        doppler: float = 0.0,
        k_factor: float = 0.0,
        correlation: float = 0.0,
        delay_spread: float | None = None,
        gain2: float = 0.0,
        reciprocal: bool = False,
        interference: float = 0.0,
        turnaround: float | None = None,
        path_loss: Decibels | None = None,
        tx_gain: Decibels | None = None,
        rx_gain: Decibels | None = None,
        lo_offset: float = 0.0,
        seed: int = 0,
        seconds: float | None = None,
        starts: Sequence[float | None] | None = None,
        epochs: Sequence[float] | None = None,
        _allow_short_turnaround: bool = False,
    ) -> None:
        self.settings, self.radio = settings, find_radio(radio, turnaround)
        self._rate = rate = real_number("sample_rate", settings.sample_rate, 1e3, 1e9, "Hz")
        self._antennas = check_antennas(settings.antennas, MAX_RELAY_ANTENNAS)
        n1, n2, m = by_node(self._antennas)
        if settings.turnaround < self.radio.turnaround and not _allow_short_turnaround:
            raise ValueError(
                f"the link's turnaround is {settings.turnaround:g} s, but this radio needs "
                f"{self.radio.turnaround:g} s: every burst would be late"
            )
        seed = whole_number("seed", seed, 0, 2**63)
        self._levels = levels = plan_levels(settings, self.radio, snr, path_loss, tx_gain, rx_gain)
        self._noise = levels.noise
        self.lo_offset = real_number("lo_offset", lo_offset, -1e9, 1e9, "Hz")
        end = math.inf if seconds is None else real_number("seconds", seconds, 0, MAX_SECONDS)
        first_samples = first_samples_of(starts, rate, seed)
        self.starts = tuple(first / rate for first in first_samples)
        self.epochs = epochs_of(epochs, seed)
        self._jumps_back = [0.0, 0.0, 0.0]
        units = [
            draw_unit(self.radio, i, a, settings.level, seed) for i, a in enumerate((n1, n2, m))
        ]
        self._units = units
        self.clock_errors = tuple(unit.clock_error for unit in units)
        self.delays = tuple(unit.delay for unit in units)
        self.offset_warning = _offset_warning(settings, self.clock_errors)
        if self.offset_warning:
            gr.logger("twrelay").warn(self.offset_warning)

        self.gains = tuple(levels.gains)
        self._source2_scale = math.sqrt(n1 / n2)  # a Link's τ is the same for any count of antennas
        power2 = amplitude(check_decibels("gain2", gain2)) ** 2
        powers = m, m * power2, n1 + n2 * power2 * levels.uplink2**2
        self.interference = real_number(
            "interference", interference, 0, MAX_INTERFERENCE, "bursts a second"
        )
        nodes = [
            asdict(units[node])
            | {
                "start": first_samples[node],
                "epoch": (int(self.epochs[node]), self.epochs[node] % 1),
                "gain": self.gains[node],
                "noise": levels.noise_rms[node],
                "signal": settings.level * math.sqrt(powers[node]),
                "tx_gain": levels.tx_gain[node],
                "rx_gain": levels.rx_gain[node],
                "lo_offset": self.lo_offset,
            }
            for node in range(len(NODES))
        ]
        self.fit_error: float | None = None
        self.channel_notes: list[str] = []  # where the taps differ from the channel file
        # Faster than this, taps that stand still for a block would be a poor model.
        real_number("doppler", doppler, 0, rate / 10_000, "Hz")
        self.fading = Fading(k_factor, correlation, delay_spread, doppler)
        fading = self._fading(channel, hold) | {
            "gain2": amplitude(check_decibels("gain2", gain2)),
            "uplink2": levels.uplink2,
            "reciprocal": bool(reciprocal),
        }
        frequencies = used_bins(settings.subcarriers) / settings.fft_size
        self._tap_responses = delay_response(frequencies, np.arange(fading["taps"], dtype=float))
        edge = (settings.subcarriers + 1) / 2 / settings.fft_size
        longest = max(settings.turnaround, self.radio.turnaround) * rate
        self._core = _air.Air(
            {
                "sample_rate": rate,
                "carrier": settings.carrier,
                "seed": seed,
                "end": end * rate,
                "window": max(_LEAST_WINDOW, 2 * longest + 8 * settings.frame_samples),
                "longest_first_answer": LONGEST_FIRST_ANSWER,
                "longest_lack": LONGEST_LACK,
                "nodes": nodes,
                "radio": radio_plan(self.radio, rate, has_budget=path_loss is not None),
                "fading": fading,
                "interference": {
                    "rate": self.interference / rate,
                    "length": max(round(INTERFERENCE_SECONDS * rate), 1),
                },
                "interpolator": interpolator(edge).tolist(),
            }
        )
        self._gains = AirGains(self._core, levels, self.radio, rate)

    def __repr__(self) -> str:
        return f"<Air of {name_of(self.radio)} radios at {self.snr:.3g} dB for {self.settings!r}>"

    @property
    def hop_snrs(self) -> dict[str, list[float]]:
        """Each hop's SNR in dB, by source, on channels of unit mean power and without `gain2`."""
        return self._hop_snrs(0)

    def _hop_snrs(self, seconds: float) -> dict[str, list[float]]:
        *at_sources, at_relay = np.multiply(self._noise, self._gains.noises(seconds))
        source1, source2, relay = self._gains.amplitudes(seconds)
        source2 *= self._levels.uplink2 / self._source2_scale
        return {
            "uplink": [10 * math.log10(size**2 / at_relay) for size in (source1, source2)],
            "downlink": [10 * math.log10(relay**2 / noise) for noise in at_sources],
        }

    @property
    def snr(self) -> float:
        """The SNR in dB: the one that was given, or with `path_loss` that of the weakest hop."""
        return round(min(map(min, self.hop_snrs.values())), 9)

    def conditions(self, seconds: float = 0.0) -> dict[str, Any]:
        """What a report should say of the air, besides its fading, with the gains of that time."""
        path_loss, changes = self._levels.path_loss, self._gains.changes(seconds)
        snrs, has_gains = self._hop_snrs(seconds), path_loss is not None or changes
        return {
            "snr_db": round(min(map(min, snrs.values())), 9) if path_loss else self.snr,
            "hop_snr_db": snrs,
            "path_loss": path_loss,
            "tx_gain": self._gains.at("tx", seconds) if has_gains else None,
            "rx_gain": self._gains.at("rx", seconds) if has_gains else None,
            "gain_changes": changes,
            "interference": self.interference,
        }

    def gain_control(
        self, node: str, *, auto: bool = True, power_control: bool = True, **limits: float | None
    ) -> GainControl:
        """A `GainControl` for that node's block, which then sets its radio's gains.

        `auto` is for the receive gain, and `power_control` for a source's transmit gain. The
        `limits` are `min_rx_gain`, `max_rx_gain` and `min_tx_gain`.
        """
        return self._gains.control(node_index(node), auto, power_control, **limits)

    def _fading(
        self, channel: str | PathLike[str] | ChannelFile | None, hold: int | None
    ) -> dict[str, Any]:
        settings, fading = self.settings, self.fading
        frames = 0 if hold is None else whole_number("hold", hold, 1, MAX_FRAMES)
        if (profile := fading.profile(self._rate)) is None:
            profile = USUAL_PROFILE
        table = []
        if channel:
            fading.refuse_with_file()
            file = channel if isinstance(channel, ChannelFile) else load_channels(channel)
            if file.channels.antennas != self._antennas:
                raise ValueError(
                    f"the channel file is for antennas {file.channels.antennas}, but the "
                    f"settings say {self._antennas}"
                )
            fitted = fit_taps(file, settings.fft_size, settings.subcarriers, settings.prefix)
            table, self.fit_error, frames = fitted.taps, fitted.error, frames or FILE_HOLD
            self.channel_notes = fitted.notes
            warn_all(fitted.notes)
        return {
            "taps": table[0].shape[-1] if table else len(profile),
            "profile": np.sqrt(profile / (fading.k_factor + 1)).tolist(),
            "direct": math.sqrt(fading.k_factor / (fading.k_factor + 1)),
            "correlation": fading.correlation,
            "table": table,
            "hold": frames * settings.frame_samples,
            "doppler": fading.doppler / self._rate,
        }

    def set_snr(self, snr: float | None) -> None:
        """Changes the noise, from any thread and also during the run. The receive gains stay.

        None brings back the noise that the air began with.
        """
        planned = self._levels.noise
        if snr is not None and self._levels.path_loss is not None:
            raise ValueError("this air has a path_loss, so its SNR follows from the gains")
        self._noise = planned if snr is None else [10 ** (-check_decibels("snr", snr) / 10)] * 3
        self._core.scale_noise(math.sqrt(self._noise[0] / planned[0]))

    @property
    def now(self) -> float:
        """The air time, in seconds, that every running source has reached."""
        return self._core.now() / self._rate

    def air_time(self, node: str, seconds: int, fraction: float = 0.0) -> float:
        """The air time, in seconds, at which a node's clock shows this timestamp."""
        return self._core.air_time(node_index(node), seconds, fraction) / self._rate

    def counters(self, node: str) -> Counters:
        """What has happened to a node's radio so far: bursts, late bursts, overflows and so on."""
        return Counters(**self._core.counters(node_index(node)))

    def link_at(self, uplink_seconds: float, downlink_seconds: float | None = None) -> Link:
        """The true channel on the used bins at the gains of then, less radio phases and delays."""
        if downlink_seconds is None:
            downlink_seconds = uplink_seconds
        n1, n2, m = by_node(self._antennas)

        def response(link: int, seconds: float, shape: tuple[int, int]) -> Any:
            time = real_number("the air time", seconds, -MAX_SECONDS, MAX_SECONDS, "s") * self._rate
            taps = self._core.taps(link, time).reshape(math.prod(shape), -1).T
            return (self._tap_responses @ taps).reshape(-1, *shape)

        h1, h2 = response(0, uplink_seconds, (m, n1)), response(1, uplink_seconds, (m, n2))
        g1, g2 = response(2, downlink_seconds, (n1, m)), response(3, downlink_seconds, (n2, m))
        source1, source2, _ = self._gains.amplitudes(uplink_seconds)
        relay = self._gains.amplitudes(downlink_seconds)[RELAY]
        noises = (
            *self._gains.noises(downlink_seconds)[:RELAY],
            self._gains.noises(uplink_seconds)[RELAY],
        )
        h1, h2 = source1 * h1, source2 * h2 / self._source2_scale
        return Link(h1, h2, relay * g1, relay * g2, noise=np.multiply(self._noise, noises))

    def through_radios(self, link: Link) -> Link:
        """A link on the used bins, with the phase and the delay of each antenna's chains."""
        h1, h2, g1, g2 = self._chain_responses
        return Link(h1 * link.h1, h2 * link.h2, g1 * link.g1, g2 * link.g2, link.power, link.noise)

    @cached_property
    def _chain_responses(self) -> list[Any]:
        """What the radios multiply each entry of H_1, H_2, G_1 and G_2 by."""
        cycles = used_bins(self.settings.subcarriers) / self.settings.fft_size

        def between(sender: int, receiver: int) -> Any:
            sent, received = (
                delay_response(cycles, np.array([each.delay for each in chains]))
                * [each.turn for each in chains]
                for chains in (self._units[sender].transmit, self._units[receiver].receive)
            )
            return received[:, :, None] * sent[:, None, :]

        return [between(0, RELAY), between(1, RELAY), between(RELAY, 0), between(RELAY, 1)]

    def schedule(
        self,
        node: str,
        at_seconds: float,
        kind: str,
        seconds: float = 0.0,
        value: float | None = None,
        *,
        frequency: float | None = None,
    ) -> None:
        """Before the run, plans a fault of a node's radio that lasts `seconds` from an air time.

        Kinds and values: "overflow", "mute" and "nan" have none; "time_jump", the seconds added to
        the clock; "late", the seconds by which bursts are late (lost whole by default); "fade" and
        "gain", dB; "interference", dB over the usual received level; "tone", dB over the signal.
        A tone has one direction, and lies `frequency` Hz from the carrier.
        """
        index = node_index(node)
        fault = plan_fault(kind, at_seconds, seconds, value, frequency, self._rate)
        if self._jumps_back[index] + fault.jump_back > self.epochs[index]:
            raise ValueError(f"{node}'s clock could go below zero: give it a later epoch")
        self._jumps_back[index] += fault.jump_back
        self._core.schedule(
            index, fault.kind, fault.at, fault.length, fault.amount, fault.frequency
        )


def _offset_warning(settings: AirSettings, clock_errors: tuple[float, ...]) -> str | None:
    error = max(abs(each - clock_errors[RELAY]) for each in clock_errors)
    if not isinstance(settings, OfdmSettings) or error * settings.carrier <= search_reach(settings):
        return None
    return (
        f"a source's carrier offset is {error * settings.carrier / 1e3:.3g} kHz "
        f"({1e6 * error:.3g} ppm), and its search covers ±{search_reach(settings) / 1e3:.3g} kHz: "
        "raise the sample rate, or take radios of fewer ppm"
    )
