"""The emulated air's conditions, for people."""

from typing import Any


def condition_lines(result: dict[str, Any]) -> list[str]:
    """From the keys of `Air.conditions`; nothing for what is at its default."""
    lines = []
    if result["path_loss"]:
        snrs = result["hop_snr_db"]
        lines += [
            f"Path loss: {_listed(result['path_loss'])} dB, with tx_gain "
            f"{_listed(result['tx_gain'])} and rx_gain {_listed(result['rx_gain'])}",
            f"SNR: {_listed(snrs['uplink'])} dB up, {_listed(snrs['downlink'])} dB down",
        ]
    if result.get("agc"):
        changes, gains = result["gain_changes"], ""
        if changes and not result["path_loss"]:
            gains = f", to tx_gain {_listed(result['tx_gain'])}"
            gains += f" and rx_gain {_listed(result['rx_gain'])}"
        last = f", the last at {changes[-1]['seconds']:.2f} s" if changes else ""
        lines.append(f"Automatic gains: {len(changes)} changes{last}{gains}")
    if result["interference"]:
        lines.append(f"Interference: {result['interference']:g} bursts a second at each receiver")
    return lines


def _listed(values: list[float]) -> str:
    texts = [f"{round(value, 1):g}" for value in values]
    return texts[0] if len(set(texts)) == 1 else "/".join(texts)
