from pathlib import Path

import numpy as np
import pytest
from gnuradio import twrelay
from gnuradio.twrelay import design, per_link
from gnuradio.twrelay.precoding.methods import method_traits
from precoding.links import power_used, rayleigh

EXAMPLE = f"{Path(__file__).parents[2] / 'examples' / 'eigen_method.py'}:eigenbeams"


def plain(link, streams, *, gain=1.0):
    result = design(link, "none", streams)
    return result.a1, result.a2, gain * result.ar


@pytest.mark.parametrize("method", [plain, per_link(plain)])
def test_a_function_is_a_method_with_options(rng, method):
    link = rayleigh(rng, 3)
    np.testing.assert_allclose(design(link, method).total_mse, design(link, "none").total_mse)
    np.testing.assert_allclose(power_used(link, design(link, method, gain=0.5))[:, 2], 0.25)


def test_the_example_lies_between_no_precoding_and_the_optimum(rng):
    link = rayleigh(rng, 20, m=4)
    none, own, best = (design(link, each).total_mse.mean() for each in ("none", EXAMPLE, "direct"))
    assert none > own > best


@pytest.mark.parametrize(
    ("method", "message"),
    [
        (lambda link, streams: plain(link, streams, gain=2), "ar sends 4 times its power limit"),
        (lambda link, streams: plain(link, (1, 1)), r"\(1, 1\) columns"),
        (lambda link, streams: plain(link, streams, gain=np.nan), "ar holds NaN"),
        (lambda link, streams: None, "must return"),
        (lambda link, streams: 1 / 0, r"ZeroDivisionError.*test_user_methods.py, line \d+"),
        ("missing.py:f", "missing.py: No such file"),
        (EXAMPLE + "2", "no function 'eigenbeams2'"),
    ],
)
def test_a_faulty_method_is_named(rng, method, message):
    with pytest.raises(ValueError, match=message):
        design(rayleigh(rng, 3), method)


def test_an_edited_file_takes_effect(rng, tmp_path):
    file = tmp_path / "mine.py"
    for text, message in (("def f(:", "SyntaxError"), ("def f(link, streams): ...", "must return")):
        file.write_text(text)
        with pytest.raises(ValueError, match=message):
            design(rayleigh(rng, 1), f"{file}:f")


def test_a_method_imports_the_files_beside_it(rng, tmp_path):
    (tmp_path / "my_helper.py").write_text("from gnuradio.twrelay import design as borrowed")
    (tmp_path / "mine.py").write_text(
        "from my_helper import borrowed\ndef f(link, d): return borrowed(link, 'none', d)"
    )
    link = rayleigh(rng, 2)
    own = design(link, f"{tmp_path}/mine.py:f")
    np.testing.assert_allclose(own.total_mse, design(link, "none").total_mse)


def test_a_methods_own_decoders_are_used_and_in_a_flowgraph_refused(rng):
    def forcing(link, streams):
        return design(link, "direct", streams, receiver="zf")

    def halving(link, streams):
        best = design(link, "direct", streams)
        return best.a1, best.a2, best.ar, best.w1 / 2, best.w2

    link = rayleigh(rng, 3)
    np.testing.assert_allclose(design(link, forcing).total_mse, forcing(link, 2).total_mse)
    halved, best = design(link, per_link(halving)), design(link)
    np.testing.assert_allclose(halved.mse1, (1 + 3 * best.mse1) / 4)
    np.testing.assert_allclose(halved.mse2, best.mse2)
    with pytest.raises(ValueError, match="decoders of its own, which balance"):
        design(link, halving, balance=True)
    with pytest.raises(ValueError, match="decoders of its own, but in a flowgraph"):
        twrelay.controller(twrelay.FlatSettings(), halving)


@pytest.mark.parametrize("outer", [0, 1])
def test_start_and_sources_reach_a_method_for_one_link(outer, rng):
    def own(link, streams, start, sources, objective="mse", weights=(1, 1)):
        assert link.batch_shape == ()
        return design(link, "direct", streams, start=start, sources=sources)

    decorators = [per_link, twrelay.method(rotation_free=True)]
    method, link = decorators[outer](decorators[1 - outer](own)), rayleigh(rng, 3)
    assert method_traits(method) == method_traits("direct")
    start = design(link, "none")
    for options in ({}, {"start": start}, {"sources": (start.a1, start.a2)}):
        np.testing.assert_allclose(design(link, method, **options).ar, design(link, **options).ar)


def test_an_option_that_is_merely_called_start_stays_the_users():
    traits = method_traits(lambda link, streams, start="identity", sources=2: None)
    assert (traits.takes_start, traits.takes_sources) == (False, False)
