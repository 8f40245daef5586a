"""A plan's gains as findings. They are yet to be `worded`."""

from collections.abc import Iterator

from ...protocol.phy.ofdm.level import clipped_share
from ..radio_config import RadioConfig
from . import Finding, Level, Settings
from .gain_plan import (
    CLIPPING_DB,
    LEAST_SNR_DB,
    MOST_LEAD_DB,
    SOURCES,
    TARGET_DB,
    GainPlan,
    senders_to,
)
from .measurement import Reception

_DEAD_SNR_DB = 10.0
_DEAF_DB = TARGET_DB - 20


def check_gains(
    radios: dict[str, RadioConfig], receptions: dict[str, Reception], hosts_hold: bool
) -> tuple[list[Finding], list[Finding], Settings]:
    """Those of receivers that clip, the others, and all changes, which only work together."""
    plan = GainPlan(radios, receptions, hosts_hold)
    changes: Settings = {}
    for key, gains in (("rx_gain", plan.rx), ("tx_gain", plan.tx)):
        for node, gain in gains.items():
            own = getattr(radios[node], key)
            shifted = [max(gain + each - max(own), 0) for each in own]
            changes.setdefault(node, {})[key] = gain if len(set(own)) == 1 else shifted
    report = _Report(plan, changes)
    findings = [
        *map(report.level, plan.clipping),
        *report.balance(),
        *(each for node in receptions for each in report.signals(node)),
        *(report.level(node) for node in receptions if node not in plan.clipping),
    ]
    return findings[: len(plan.clipping)], findings[len(plan.clipping) :], changes


class _Report:
    def __init__(self, plan: GainPlan, changes: Settings) -> None:
        self._plan, self._changes = plan, changes
        self._is_whole = len(plan.receptions) > 1

    def _of(self, key: str, *nodes: str) -> Settings:
        changes = self._changes
        return {node: {key: changes[node][key]} for node in nodes if key in changes.get(node, {})}

    def level(self, node: str) -> Finding:
        plan = self._plan
        level_db, hops = plan.level_db(node), plan.receptions[node].hops
        heard = plan.receptions[node].heard
        rms, settings = 10 ** (level_db / 20), self._of("rx_gain", node)
        found = "bursts arrive" if len(hops) == len(heard) else "bursts would arrive"
        found = found if hops else "nothing is decoded; noise or other signals are"
        found += f" at {rms:.2g} RMS, {clipped_share(rms):.1%} clipped"
        if node in plan.clipping:
            settings |= self._of("tx_gain", *senders_to(node))
            change = ["{}"] * bool(settings)
            if (excess := plan.excess_db(node)) > CLIPPING_DB - TARGET_DB or not settings:
                change.append(f"add {excess:.0f} dB of attenuation or distance")
            return Finding("Receive level", "error", found, ", and ".join(change), settings, node)
        if not settings:
            return Finding("Receive level", "ok", found, node=node)
        if abs(level_db - TARGET_DB) <= 6 or not hops:
            found += ", which the new tx_gain changes" * bool(
                self._of("tx_gain", *senders_to(node))
            )
        level: Level = "error" if hops and level_db < _DEAF_DB else "warning"
        return Finding("Receive level", level, found, "{}", settings, node)

    def balance(self) -> Iterator[Finding]:
        plan = self._plan
        if "relay" not in plan.receptions or len(plan.receptions["relay"].hops) < 2:
            return
        near = max(SOURCES, key=plan.lead_db)
        found = f"{near} arrives {plan.lead_db(near):.0f} dB stronger than its partner"
        if plan.lead_db(near) <= MOST_LEAD_DB:
            yield Finding("Near and far", "ok", found, node="relay")
            return
        settings = self._of("tx_gain", near, *SOURCES)
        change = "{}" if settings else "move the relay towards the weaker source"
        level: Level = "error" if plan.lead_db(near) > 1.5 * MOST_LEAD_DB else "warning"
        yield Finding("Near and far", level, found, change, settings, "relay")

    def signals(self, node: str) -> Iterator[Finding]:
        reception = self._plan.receptions[node]
        if not (reception.hops or self._is_whole):
            yield self._silence(node)
            return
        for sender in senders_to(node):
            yield (
                self._signal(node, sender)
                if sender in reception.heard
                else self._unheard(node, sender)
            )
        if reception.is_unanswered and not self._is_whole:
            settings = self._of("tx_gain", node)
            change = "{}" if settings else "run `twrelay doctor link`, which sees the relay's side"
            found = "the relay does not hear this source"
            yield Finding("Signal at relay", "error", found, change, settings, node)

    def _signal(self, node: str, sender: str) -> Finding:
        snr, check = self._plan.receptions[node].hops[sender].snr_db, f"Signal from {sender}"
        found, settings = f"{snr:.0f} dB of SNR at each antenna", self._of("tx_gain", sender)
        if settings and self._plan.distorts(sender):
            found += ", from an amplifier that is near its top, where it distorts"
            return Finding(check, "warning", found, "{}", settings, node)
        if snr >= LEAST_SNR_DB:
            return Finding(check, "ok", found, node=node)
        level: Level = "error" if snr < _DEAD_SNR_DB else "warning"
        change = self._with_proviso(sender) if settings else self._without_power()
        return Finding(check, level, found, change, settings, node)

    def _with_proviso(self, sender: str) -> str:
        is_blind = sender == "relay" and not (self._is_whole or self._plan.clipping)
        return "{}" + ", unless the other source clips" * is_blind

    def _without_power(self) -> str:
        if self._plan.clipping:
            return "end the clipping first"
        return "check the antennas and cables, or move the radios closer"

    def _unheard(self, node: str, sender: str) -> Finding:
        settings = self._of("tx_gain", sender, *senders_to(node))
        change = "{}" if settings else self._without_power()
        if self._is_whole:
            return Finding(f"Signal from {sender}", "error", "not heard", change, settings, node)
        drowned = "; if it runs, its partner may drown it: {}" * bool(settings)
        change = f"start {sender} with `twrelay node`{drowned}"
        return Finding(f"Signal from {sender}", "warning", "not heard", change, settings, node)

    def _silence(self, node: str) -> Finding:
        if node == "relay":
            change = "start the sources with `twrelay node`, or run `twrelay doctor link`"
            return Finding("Signal", "warning", "a source is not heard", change, node=node)
        settings = self._of("tx_gain", "relay")
        otherwise = self._with_proviso("relay") if settings else self._without_power()
        change = f"start the relay with `twrelay node`; if it runs, {otherwise}"
        return Finding("Signal", "warning", "the relay is not heard", change, settings, node)
