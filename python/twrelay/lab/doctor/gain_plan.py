"""The gains that the measured hops call for. All are in dB.

While any receiver clips, no transmit gain rises: a clipped SNR says nothing about the power.
"""

from dataclasses import replace

from ...protocol.frame.settings import NODES
from ...protocol.phy.ofdm.gain_control import Limits, search_gain
from ...protocol.phy.ofdm.level import TARGET_RMS, decibels
from ..radio_config import RadioConfig
from .measurement import Hop, Reception, sum_db

SOURCES = NODES[:2]
TARGET_DB, CLIPPING_DB = decibels(TARGET_RMS), decibels(0.35)
LEAST_SNR_DB, MOST_LEAD_DB = 20.0, 10.0
_TARGET_SNR_DB, _KEPT_SNR_DB, _KEPT_LEAD_DB = 28.0, 15.0, 3.0
_DISTORTED_SNR_DB = 25.0  # above it the radios' own faults are most of the noise
_DROWNING_SNR_DB = 34.0  # at which a source can hide its partner
_LEVEL_TOLERANCE_DB = 6.0
_BLIND_ROOM_DB = 20.0  # under the highest gain, for a sender that nobody hears
_LINEAR_SHARE = 8 / 9  # of the range: 80 dB on a B210


def senders_to(node: str) -> tuple[str, ...]:
    return SOURCES if node == "relay" else ("relay",)


class GainPlan:
    """`receptions` are of the nodes that were run. The others' radios are taken to be alike.

    `tx` and `rx` have the gains that are to change. With `hosts_hold` false, bursts were lost on
    the hosts, so silence is no sign of too little power.
    """

    def __init__(
        self, radios: dict[str, RadioConfig], receptions: dict[str, Reception], hosts_hold: bool
    ) -> None:
        self._radios, self.receptions, self._hosts_hold = radios, dict(receptions), hosts_hold
        if "relay" in receptions:
            self._infer_uplinks()
        self.clipping = [node for node in receptions if self.level_db(node) > CLIPPING_DB]
        self._steps = dict.fromkeys(NODES, 0.0)  # of the power that each sends
        self._backoffs = dict.fromkeys(NODES, 0.0)
        self._backoffs |= {name: hop.backoff for name, hop in self._uplinks.items()}
        self._spare_amplifiers()
        if not self.clipping:
            self._raise_the_weak()
        self._balance()
        for node in receptions:
            self._make_room(node)
        self.tx = {node: round(self._power(node) + s) for node, s in self._steps.items() if s}
        self.rx = {n: gain for n in receptions if (gain := self._new_rx_gain(n)) is not None}

    def level_db(self, node: str) -> float:
        """What the file's gains give."""
        reception, radio = self.receptions[node], self._radios[node]
        if radio.auto_rx_gain:
            return reception.level_db + _within(TARGET_DB - reception.level_db, reception.rx_limits)
        return reception.level_db + max(radio.rx_gain)

    def excess_db(self, node: str) -> float:
        """By which the level is still too high after the change, even at the least receive gain."""
        return self._new_level_db(node) + self.receptions[node].rx_limits[0] - TARGET_DB

    def distorts(self, node: str) -> bool:
        return self._power(node) > self._linear_gain(node) + 1

    @property
    def _uplinks(self) -> dict[str, Hop]:
        return self.receptions["relay"].hops if "relay" in self.receptions else {}

    def _power(self, node: str) -> float:
        return max(self._radios[node].tx_gain) - self._backoffs[node]

    def _tx_limits(self, node: str) -> Limits:
        top = self.receptions.get(node, next(iter(self.receptions.values()))).tx_limits[1]
        return self._radios[node].min_tx_gain or 0.0, top

    def _linear_gain(self, node: str) -> float:
        return round(_LINEAR_SHARE * self._tx_limits(node)[1])

    def _lower(self, node: str, by: float) -> None:
        room = self._power(node) - self._tx_limits(node)[0]
        self._steps[node] = max(self._steps[node] - max(round(by), 0), -max(int(room), 0))

    def _snrs(self, sender: str) -> list[float]:
        """At each receiver that was run. One that does not hear it has at most 0 dB."""
        receivers = [self.receptions[n] for n in senders_to(sender) if n in self.receptions]
        snrs = [each.hops[sender].snr_db for each in receivers if sender in each.hops]
        if len(snrs) == len(receivers) > 0 or not self._hosts_hold:
            return snrs
        if sender == "relay":
            return [0.0] * bool(receivers)
        own = self.receptions.get(sender)
        if own and (own.is_unanswered or receivers):
            return [self._reversed(sender, own.hops.get("relay", Hop(0, 0))).snr_db]
        return []

    def _reversed(self, source: str, downlink: Hop) -> Hop:
        """A path loses as much in both directions."""
        more = max(self._radios[source].tx_gain) - max(self._radios["relay"].tx_gain)
        return Hop(downlink.level_db + more, downlink.snr_db + more, is_heard=False)

    def _infer_uplinks(self) -> None:
        """Those that the relay does not hear, from the sources that hear it."""
        relay, hops = self.receptions["relay"], {}
        for name in SOURCES:
            own = self.receptions[name].hops if name in self.receptions else {}
            if name in relay.hops or (own and not self._radios[name].power_control):
                hops[name] = relay.hops.get(name) or self._reversed(name, own["relay"])
        if hops:
            level_db = sum_db(*(hop.level_db for hop in hops.values()))
            self.receptions["relay"] = replace(relay, hops=hops, level_db=level_db)

    def _spare_amplifiers(self) -> None:
        for node in filter(self.distorts, NODES):
            if min(self._snrs(node), default=0) >= _KEPT_SNR_DB:
                self._lower(node, self._power(node) - self._linear_gain(node))

    def _raise_the_weak(self) -> None:
        for node in NODES:
            snr = min(self._snrs(node), default=LEAST_SNR_DB)
            if snr < LEAST_SNR_DB and not (self._backoffs[node] or self._leads(node)):
                room = self._linear_gain(node) - self._power(node)
                rise = _TARGET_SNR_DB - snr
                if self._is_blind(node):  # it may be far below the noise
                    rise = max(rise, room - _BLIND_ROOM_DB)
                self._steps[node] += max(min(round(rise), int(room)), 0)

    def _is_blind(self, sender: str) -> bool:
        sources = SOURCES if sender == "relay" else [sender]
        return not any(
            self.receptions[name].hops for name in sources if name in self.receptions
        ) and (sender not in self._uplinks)

    def _leads(self, node: str) -> bool:
        """Its partner then needs the power, even if a relay that is driven hard shows a low SNR."""
        own = self._uplinks.get(node)
        return bool(own and own.snr_db >= _KEPT_SNR_DB and self.lead_db(node) > MOST_LEAD_DB)

    def lead_db(self, source: str) -> float:
        """Over its partner at the relay; 0 unless both are heard."""
        levels = [hop.level_db for hop in self._uplinks.values()]
        return 2 * self._uplinks[source].level_db - sum(levels) if len(levels) == 2 else 0.0

    def _balance(self) -> None:
        for name, hop in self._uplinks.items():
            partner = SOURCES[1 - SOURCES.index(name)]
            snr = hop.snr_db + self._steps[name]
            lead = self.lead_db(name) + self._steps[name] - self._steps[partner]
            if partner in self._uplinks:
                if max(lead, self.lead_db(name)) > MOST_LEAD_DB:
                    spare = lead if hop.snr_db > _DISTORTED_SNR_DB else snr - _KEPT_SNR_DB
                    self._lower(name, min(lead - _KEPT_LEAD_DB, spare))
            elif snr > _DROWNING_SNR_DB and self._hosts_hold and self._sends(partner):
                self._lower(name, snr - LEAST_SNR_DB)

    def _sends(self, source: str) -> bool:
        return source not in self.receptions or self.receptions[source].is_unanswered

    def _new_levels(self, node: str) -> dict[str, float]:
        hops = self.receptions[node].hops
        return {sender: hop.level_db + self._steps[sender] for sender, hop in hops.items()}

    def _new_level_db(self, node: str) -> float:
        """A signal that is not decoded is no stronger than all that was there."""
        if levels := self._new_levels(node):
            return sum_db(*levels.values())
        return self.receptions[node].level_db + max(self._steps[s] for s in senders_to(node))

    def _make_room(self, node: str) -> None:
        """Where the receive gain can fall no further, the senders must."""
        if (excess := self.excess_db(node)) > _LEVEL_TOLERANCE_DB:
            levels = self._new_levels(node) or dict.fromkeys(senders_to(node), 0.0)
            for sender, level in levels.items():
                self._lower(sender, excess - (max(levels.values()) - level))

    def _new_rx_gain(self, node: str) -> int | None:
        reception, radio = self.receptions[node], self._radios[node]
        now, limits, clips = max(radio.rx_gain), reception.rx_limits, node in self.clipping
        wanted, search = TARGET_DB - self._new_level_db(node), search_gain(limits, limits)
        awaits = any(self._steps[sender] > 0 for sender in senders_to(node))
        if awaits and not reception.hops:  # the new signal is of unknown strength
            wanted = min(search, TARGET_DB - reception.level_db - LEAST_SNR_DB)
        elif len(reception.hops) < len(senders_to(node)):  # a low level then says little
            wanted = min(wanted, max(now, search) if reception.hops else now)
        gain = round(_within(wanted, limits))
        stays = radio.auto_rx_gain or abs(gain - now) <= (0 if clips else _LEVEL_TOLERANCE_DB)
        return None if stays else gain


def _within(value: float, limits: Limits) -> float:
    return min(max(value, limits[0]), limits[1])
