"""Each claim of the paper's results section, as a test on what was measured."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

from .catalogue import AS_PUBLISHED
from .convergence import ROUNDS, Convergence
from .results import Results

_CONVERGED = 0.05  # Total-MSE is within this share of where it ends
_SAME = 1.25  # two BERs within this factor are "almost the same"
_CLEAR = 2.0  # and one that is this factor lower is "significantly" better


@dataclass(frozen=True)
class Claim:
    claim: str
    measured: str
    holds: bool


def check_claims(results: Results) -> list[Claim]:
    """Those that the results suffice for."""
    claims = [*_convergence(results.convergence)] if results.convergence else []
    for studies, part in (
        ({"fifty-rounds"}, _fifty_rounds),
        ({"starts-2x2"}, partial(_starts, n=2)),
        ({"starts-4x4"}, partial(_starts, n=4)),
        ({"designs"}, _designs),
        ({"relay-antennas"}, _relay_antennas),
        ({"single-stream", "designs"}, _stream_gain),
        ({"single-stream"}, _single_stream),
    ):
        if studies <= results.studies.keys():
            claims += part(results)
    return claims


def _compare(results: Results, study: str, snr: int, *labels: str) -> tuple[str, list[float]]:
    """The curves' BERs, as text and as numbers. No errors counts as one."""
    rows = [results.row(study, label, snr) for label in labels]
    figures = (
        f"{row['ber']:.2g}" if row["ber"] else f"under {1 / row['bits']:.0e}" for row in rows
    )
    text = "; ".join(f"{label}: {figure}" for label, figure in zip(labels, figures, strict=True))
    return f"BER at {snr} dB. {text}", [row["ber"] or 1 / row["bits"] for row in rows]


def _same(first: float, second: float) -> bool:
    return max(first, second) < _SAME * min(first, second)


def _convergence(measured: Convergence) -> Iterator[Claim]:
    for regime, snr, rounds in (("low", 0, 10), ("medium", 10, 30), ("high", 30, 50)):
        excess = measured.excess(snr, rounds)
        yield Claim(
            f"At {regime} SNR, Algorithm 1 converges in {rounds} rounds",
            f"At {snr} dB, Total-MSE is then {excess:.1%} above that of round {ROUNDS}",
            excess < _CONVERGED,
        )


def _starts(results: Results, n: int) -> Iterator[Claim]:
    text, (identity, best, direct) = _compare(
        results, f"starts-{n}x{n}", 20, "Identity", "Random 10", "direct"
    )
    yield Claim(f"At {n}×{n}, more starts gain little", text, identity < _SAME * best)
    yield Claim(f"At {n}×{n}, Algorithm 1 is near optimal", text, identity < _SAME * direct)


def _designs(results: Results) -> Iterator[Claim]:
    text, (none, uniform) = _compare(results, "designs", 20, "none", "parallel-uniform")
    yield Claim("With uniform power, Algorithm 2 gains only marginally", text, _same(none, uniform))
    text, (uniform, parallel) = _compare(results, "designs", 20, "parallel-uniform", AS_PUBLISHED)
    yield Claim("Algorithm 2 needs its power allocation", text, uniform > _SAME * parallel)
    for name, field in (("Total-MSE", "total_mse"), ("BER", "ber")):
        ahead = {label: _ahead(results, label, field) for label in (AS_PUBLISHED, "parallel")}
        text = "; ".join(f"{label}: {snrs or 'nowhere'}" for label, snrs in ahead.items())
        yield Claim(
            f"Algorithm 1 has a lower {name} than Algorithm 2",
            f"Where Algorithm 2 is ahead. {text}",
            not ahead[AS_PUBLISHED],
        )


def _ahead(results: Results, label: str, field: str) -> str:
    """The SNRs at which the curve is below Algorithm 1's."""
    return ", ".join(
        f"{row['snr_db']:g} dB"
        for row in results.studies["designs"]
        if row["label"] == label
        and row[field] < results.row("designs", "iterative", row["snr_db"])[field]
    )


def _relay_antennas(results: Results) -> Iterator[Claim]:
    def compare(snr: int, *labels: str) -> tuple[str, list[float]]:
        return _compare(results, "relay-antennas", snr, *labels)

    text, (two, three, four) = compare(15, *(f"iterative, M = {m}" for m in (2, 3, 4)))
    falling = two > _CLEAR * three and three > _CLEAR * four
    yield Claim("More relay antennas lower the BER significantly", text, falling)
    text, bers = compare(
        15, *(f"{name}, M = {m}" for m in (2, 4) for name in ("none", "iterative"))
    )
    growing = bers[2] / bers[3] > _CLEAR * bers[0] / bers[1]
    yield Claim("Precoding gains more with more relay antennas", text, growing)
    for m in (4, 5):
        names = ("relay-zf", "relay-mmse", "iterative", "iterative + ZF")
        text, bers = compare(15, *(f"{name}, M = {m}" for name in names))
        text = text.replace(f", M = {m}", "")
        claim = f"At M = {m}, joint precoding beats relay-only precoding with either receiver"
        yield Claim(claim, text, min(bers[:2]) > _CLEAR * max(bers[2:]))
    names = ("relay-mmse", "relay-direct", "iterative", "direct")
    text, (_, relay_only, _, joint) = compare(15, *(f"{name}, M = 4" for name in names))
    mse = "; ".join(f"{name}: {_mse(results, 'relay-antennas', name, 15):.3f}" for name in names)
    yield Claim(
        "At M = 4, joint precoding significantly beats even the best relay-only precoding",
        f"{text.replace(', M = 4', '')}. Total-MSE. {mse}",
        relay_only > _CLEAR * joint,
    )
    text, (mmse, zf) = compare(10, "iterative, M = 4", "iterative + ZF, M = 4")
    yield Claim("The MMSE and ZF receivers do almost the same", text, _same(mmse, zf))


def _mse(results: Results, study: str, method: str, snr: int) -> float:
    return results.row(study, f"{method}, M = 4", snr)["predicted_mse"]


def _fifty_rounds(results: Results) -> Iterator[Claim]:
    ratios = {
        snr: _mse(results, "fifty-rounds", "iterative", snr)
        / _mse(results, "fifty-rounds", "direct", snr)
        for snr in (10, 20, 30)
    }
    text = "; ".join(f"{snr} dB: {ratio:.2f}" for snr, ratio in ratios.items())
    yield Claim(
        "At M = 4 too, Algorithm 1 converges in 50 rounds",
        f"Its Total-MSE over that of direct. {text}",
        max(ratios.values()) < 1 + _CONVERGED,
    )


def _stream_gain(results: Results) -> Iterator[Claim]:
    _, (none, precoded) = _compare(results, "single-stream", 10, "none", "Identity")
    _, (none_of_two, precoded_of_two) = _compare(results, "designs", 10, "none", "iterative")
    one, two = none / precoded, none_of_two / precoded_of_two
    text = f"At 10 dB, Algorithm 1 divides the BER by {one:.1f} with one stream, {two:.1f} with two"
    yield Claim("Precoding gains more with one stream", text, one > two)


def _single_stream(results: Results) -> Iterator[Claim]:
    def compare(*labels: str) -> tuple[str, list[float]]:
        return _compare(results, "single-stream", 10, *labels)

    text, (selection, *others) = compare("selection", "Identity", "Random 1")
    yield Claim("Selection beats Algorithm 1 from one start", text, selection < min(others))
    text, (selection, five, ten) = compare("selection", "Random 5", "Random 10")
    yield Claim("Selection does almost as well as many starts", text, _same(selection, ten))
    yield Claim("With many starts, Algorithm 1 overtakes selection", text, ten < selection)
    yield Claim("Five starts do almost as well as ten", text, _same(five, ten))
