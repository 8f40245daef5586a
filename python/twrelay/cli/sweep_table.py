"""A sweep's results, for people."""

from typing import Any

from rich import box
from rich.table import Column, Table

from . import terminal

_COLUMNS = {
    "flat": {"total_mse": "Total-MSE", "ber": "BER", "sum_rate": "Sum rate", "outage": "Outage"},
    "ofdm": {
        "goodput": "Goodput",
        "packet_loss": "Packet loss",
        "total_mse": "Total-MSE",
        "method_share": "Method's share",
    },
}


def print_table(report: dict[str, Any]) -> None:
    if not (rows := report["rows"]):
        return
    settings = report["settings"]
    axes = {name: name for name in settings["vary"]} | {"snr_db": "SNR"}
    figures = _COLUMNS[settings["phy"]] | ({} if report["complete"] else {"channels": "Channels"})
    titles = [*axes.values(), *figures.values()]
    cells = [[_cell(row, key) for key in (*axes, *figures)] for row in rows]
    widths = [max(map(len, column)) for column in zip(titles, *cells, strict=True)]
    console = terminal.console()
    console.print(report["conditions"])
    for label in settings["labels"]:  # a table each, since a label may be a long path
        columns = (
            Column(title, min_width=width) for title, width in zip(titles, widths, strict=True)
        )
        table = Table(*columns, box=box.SIMPLE_HEAD, padding=(0, 1, 0, 0), show_edge=False)
        for row, line in zip(rows, cells, strict=True):
            if row["label"] == label:
                table.add_row(*line)
        console.print(f"\n{label}", style="bold", soft_wrap=True)
        console.print(table)
    units = (
        "Goodput is in bits a sample."
        if settings["phy"] == "ofdm"
        else "Rates are in bits a channel use."
    )
    console.print(f"\n± is the 95% confidence interval over channels. {units}")


def _cell(row: dict[str, Any], key: str) -> str:
    mean, high = row[key], row.get(f"{key}_high")
    if mean is None:
        return "-"
    if key == "snr_db":
        return f"{mean:g} dB"
    if key == "ber" and not mean:
        return f"0 in {row['bits']} bits"
    if high is None or key == "outage":
        return f"{mean:.5g}"
    return f"{mean:.4g} ± {high - mean:.2g}"
