"""A loopback's results, for people."""

from typing import Any

from rich.table import Table

from . import terminal
from .air_conditions import condition_lines
from .node_status import describe_shares


def _figure(value: float | None) -> str:
    return "-" if value is None else f"{value:.4g}"


def print_summary(result: dict[str, Any]) -> None:
    from ..common.antennas import as_product

    console = terminal.console()
    (d1, d2), used = result["streams"], result["stream_share"]
    streams = f"{next(iter(used), f'{d1}+{d2}')} streams"
    console.print(
        f"{as_product(result['antennas'])} antennas, {'mostly ' * (len(used) > 1)}{streams}, "
        f"{result['subcarriers']} subcarriers, {result['snr_db']:.4g} dB: "
        f"{result['frames']} frames, {result['frames_lost']} lost"
    )
    methods = result["method_share"]
    measured = f"Measured with {next(iter(methods))}" if len(methods) == 1 else "Measured"
    table = Table("", "Total-MSE", "In the second half", "Uncoded BER")
    for label, *keys in (
        (measured, "total_mse", "settled_mse", "ber"),
        ("Optimum", "optimum_mse", "settled_optimum_mse", "optimum_ber"),
        ("No precoding", "none_mse", "settled_none_mse", "none_ber"),
    ):
        table.add_row(label, *(_figure(result[key]) for key in keys))
    console.print(table)
    lines = ["The last two rows are for perfect CSI and the same streams; BER only for QPSK"]
    lines.append(f"Channel: {result['channel']}")
    if methods:
        start = f", after {result['start_frames']} to start" if result["start_frames"] else ""
        lines.append(f"Method: {describe_shares(methods)} of the frames{start}")
    if len(used) > 1:
        lines.append(f"Streams: {describe_shares(used)} of the frames")
    lines += [f"{key.title()}: {result[key]}" for key in ("estimator", "predictor") if result[key]]
    if result["held_out_mse"] is not None:
        loss = result["loss_db"]
        behind = "" if loss is None else f", {loss:.2f} dB of SNR from the optimum"
        lines.append(f"Second half on held-out cells: {result['held_out_mse']:.4g}{behind}")
    if None in result["frame_mse"][result["frames"] // 2 :]:
        lines.append(f"In the second half, each lost frame counts as a Total-MSE of {d1 + d2}")
    lines.append(
        "Power ÷ limit: source 1 {:.3f}, source 2 {:.3f}, relay {:.3f}".format(*result["power"])
    )
    if result["design_failures"]:
        lines.append(f"{result['design_failures']} designs failed, and the old ones stayed")
    if result["phy"] == "ofdm":
        lines += _air_lines(result)
    for file in result["files"]:
        state = "exact" if file.get("complete") else f"{file['bytes_lost']} lost"
        if file["changed"]:
            state = "changed meanwhile"
        elif result["phy"] == "flat":
            state += ", with the channel's bit errors"
        elif state == "0 lost":
            state = "never begun"
        lines.append(f"File from source {file['source']}: {file['bytes']} bytes, {state}")
    console.print("\n".join(lines))


def _air_lines(result: dict[str, Any]) -> list[str]:
    from ..files.channels.gain import gain_advice

    frame_ms = 1e3 * result["frame_samples"] / result["sample_rate"]
    lines = [
        f"Turnaround: {1e3 * result['turnaround']:g} ms, so D = {result['delay']} "
        f"with frames of {frame_ms:.3g} ms"
    ]
    if result["predicted_share"] or result["predictor"]:
        lines.append(f"Predicted: {result['predicted_share']:.0%} of the CSI")
    lines += condition_lines(result)
    if max(hit := result["hit_share"]) >= 5e-4:
        lines.append("Symbols hit: source 1 {:.1%}, source 2 {:.1%}, relay {:.1%}".format(*hit))
        lines.append("They count in the measured Total-MSE, and not in the other two rows")
    if result["lo_offset"]:
        lines.append(f"LO offset: {result['lo_offset'] / 1e6:g} MHz")
    if gain_advice(gain_db := result["channel_gain_db"]):
        lines.append(
            f"The channels' mean power is {gain_db:.0f} dB, and the radios' gain is set for 0 dB. "
            f"For the same SNR, give --normalize --snr {result['snr_db'] + gain_db:.0f}"
        )
    if result["fit_error"] is not None:
        lines.append(f"The fitted taps miss {result['fit_error']:.2%} of the channel file's size")
    if result["lock_seconds"] is not None:
        megabits = result["goodput"] * result["sample_rate"] / 1e6
        lines += [
            f"Three {result['radio']} emulated radios locked in {result['lock_seconds']:.2f} s, "
            f"with protocol {result['protocol']} and an FFT of {result['fft_size']}",
            f"{'One-way goodput' if result['one_way'] else 'Goodput'}: {megabits:.2f} Mbit/s, "
            f"{result['goodput']:.3f} bits a sample (Gaussian rate {result['gaussian_rate']:.3g})",
        ]
    for packets, rate in zip(result["packets"], result["rates"], strict=True):
        if packets["first_try"] is not None:
            lines.append(
                f"From source {packets['source']}: {rate['streams']} × {rate['mcs']}, "
                f"{packets['received']} packets arrived, "
                f"{packets['first_try']:.1%} of first tries"
            )
    return lines
