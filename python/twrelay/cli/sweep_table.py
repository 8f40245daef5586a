"""A sweep's results, for people."""

from typing import Any

from . import terminal

_COLUMNS = {
    "flat": {"total_mse": "Total-MSE", "ber": "BER", "sum_rate": "Sum rate", "outage": "Outage"},
    "ofdm": {
        "goodput": "Goodput",
        "packet_loss": "Packet loss",
        "total_mse": "Total-MSE",
        "method_share": "In use",
    },
}


def print_table(report: dict[str, Any]) -> None:
    if not (rows := report["rows"]):
        return
    settings = report["settings"]
    over = "visits" if "visits" in settings else "channels"  # an experiment's, or a sweep's
    axes = {name: name for name in settings["vary"] if name != "method"} | {"snr_db": "SNR, dB"}
    figures = _COLUMNS[settings["phy"]] | ({"ber": "BER"} if over == "visits" else {})
    figures |= {} if report["complete"] else {over: over.title()}
    titles = [*axes.values(), *figures.values()]
    cells = [
        [*(_place(row, key, over) for key in axes), *(_cell(row, key) for key in figures)]
        for row in rows
    ]
    widths = [max(map(len, column)) for column in zip(titles, *cells, strict=True)]
    console = terminal.console()
    console.print(report["conditions"])
    for label in settings["labels"]:  # a table each, since a label may be a long path
        console.print(f"\n{label}", style="bold", soft_wrap=True)
        own = (line for row, line in zip(rows, cells, strict=True) if row["label"] == label)
        for line in (titles, *own):
            console.print("  ".join(map(str.ljust, line, widths)).rstrip(), soft_wrap=True)
    units = (
        "Goodput is in bits a sample.\nIn use is the share of the frames that the method precoded."
        if settings["phy"] == "ofdm"
        else "Rates are in bits a channel use."
    )
    console.print(f"\n± is the 95% confidence interval over {over}. {units}")


def _place(row: dict[str, Any], key: str, over: str) -> str:
    value = row[key]
    if key == "snr_db" and over == "visits":  # it was measured
        return "-" if value is None else f"{value:.1f}"
    return str(value) if isinstance(value, str | bool) else f"{value:g}"


def _cell(row: dict[str, Any], key: str) -> str:
    mean, high = row[key], row.get(f"{key}_high")
    if mean is None:
        return "-"
    if key == "method_share":
        return f"{mean:.0%}"
    if key == "ber" and not mean:
        return f"0 in {row['bits']} bits"
    if high is None or key == "outage":
        return str(mean) if key in ("channels", "visits") else f"{mean:.4g}"
    return f"{mean:.4g} ± {high - mean:.2g}"
