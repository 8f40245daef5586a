import pickle

import numpy as np
import pytest
from gnuradio import twrelay
from gnuradio.twrelay.experiments.sweep.plot import plot_rows
from matplotlib import pyplot
from matplotlib.figure import Figure


@pytest.fixture(scope="module")
def result():
    return twrelay.sweep(
        methods={"ours": "direct(objective=rate)", "$plain$": "none"},
        snr=np.array([10, 20]),
        vary={"weights": np.linspace(0, 1, 3)},
        channels=20,
        per_channel=True,
        workers=1,
    )


def drawn(result, *arguments, **options):
    figure = result.plot(*arguments, axes=Figure().subplots(), **options)
    figure.draw_without_rendering()
    return figure.axes[0]


def test_a_result_is_the_json_with_attributes(result):
    assert repr(result) == "<Sweep of ours, $plain$: 12 rows, 3 weights × 2 snr_db, 20 channels>"
    assert result.rows == result["rows"] == pickle.loads(pickle.dumps(result)).rows
    assert len({tuple(row) for row in result.rows}) == 1
    assert {type(value) for row in result.rows for value in row.values()} <= {
        str,
        int,
        float,
        type(None),
    }


def test_each_plot_shows_the_rows(result):
    ours = [row for row in result.rows if row["label"] == "ours"]
    region = drawn(result)
    assert region.lines[0].get_xydata().tolist() == [[r["rate1"], r["rate2"]] for r in ours[::2]]
    rates = drawn(result, "sum_rate", x="snr")
    for line, key in zip(rates.lines, ("sum_rate", "cut_set"), strict=False):
        assert line.get_xydata().tolist() == [[row["snr_db"], row[key]] for row in ours[:2]]
    assert rates.get_legend().texts[-1].get_text() == "cut-set bound"
    assert "20\xa0channels" in rates.get_title()
    cdf = drawn(result, "sum_rate", cdf=True).lines[0]
    assert cdf.get_xdata().tolist() == sorted(result.per_channel[0]["sum_rate"])


@pytest.mark.parametrize(
    "options", [{"y": "goodput"}, {"x": "doppler"}, {"y": "outage", "cdf": True}]
)
def test_what_cannot_be_drawn_is_named(result, options):
    with pytest.raises(ValueError, match="must be one of"):
        result.plot(**options)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ({"csi_eror": 1}, "did you mean 'csi_error'"),
        ({"doppler": [0, 1]}, "vary="),
        ({"snr": [1, "x"]}, "snr must be a number"),
        ({"methods": [lambda link, streams: 1, lambda link, streams: 2]}, "twice"),
        ({"methods": 3}, "unknown method"),
        ({"channel": twrelay.Link(np.eye(2), np.eye(2))}, "not Link"),
        ({"out": 3}, "folder's name"),
    ],
)
def test_bad_arguments_are_named(flags, cause):
    with pytest.raises(ValueError, match=cause):
        twrelay.sweep(**flags)


def test_a_long_legend_is_whole_and_beside_the_lines(result):
    pyplot.switch_backend("agg")
    (axes,) = result.plot("sum_rate", cdf=True).axes
    axes.figure.draw_without_rendering()
    pyplot.close(axes.figure)
    legend = axes.get_legend()
    assert [text.get_text() for text in legend.texts][-1] == r"\$plain\$, weights 1, 20 dB"
    assert axes.bbox.x1 <= legend.get_window_extent().x0
    assert legend.get_window_extent().x1 <= axes.figure.bbox.x1


def test_plots_leave_out_zero_ber_and_keep_a_methods_look():
    def row(label, snr, ber):
        interval = {"ber_low": 0, "ber_high": 2 * ber or None}
        return {"label": label, "method": "direct", "snr_db": snr, "ber": ber} | interval

    figure = Figure()
    axes, empty = figure.subplots(2)
    plot_rows(axes, [row("_a$^$", 10, 0), row("_a$^$", 0, 0.1), row("b", 0, 0)], "ber")
    plot_rows(empty, [row("b", 0, 0)], "ber")
    figure.draw_without_rendering()
    np.testing.assert_array_equal(axes.lines[0].get_xydata(), [[0, 0.1], [10, np.nan]])
    assert [text.get_text() for text in axes.get_legend().texts] == [r"_a\$^\$", "b (no errors)"]
    assert (axes.get_yscale(), axes.get_ylim()) == ("log", (0.05, 0.2))
    assert len({line.get_color() for line in [*axes.lines, *empty.lines]}) == 1
    assert axes.lines[0].get_linestyle() != axes.lines[1].get_linestyle()
