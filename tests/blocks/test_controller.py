import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, twrelay
from gnuradio.twrelay.channels.fading import rayleigh_channels
from gnuradio.twrelay.precoding.result import evaluate

K, NOISE = 5, (0.01, 0.02, 0.01)
SETTINGS = twrelay.FlatSettings((2, 3), subcarriers=K, delay=2, latency=1)


def csi(frame, channels, **changes):
    fields = {name: h.astype(np.complex64).ravel() for name, h in vars(channels).items()}
    return pmt.to_pmt({"frame": frame, "noise": np.array(NOISE), **fields, **changes})


def answers(controller, messages):
    flowgraph, store = gr.top_block(), blocks.message_debug()
    flowgraph.msg_connect(controller, "design", store, "store")
    for message in messages:
        controller.to_basic_block()._post(pmt.intern("csi"), message)
    twrelay.run(flowgraph, until=lambda: store.num_messages() == len(messages))
    return [pmt.to_python(store.get_message(i)) for i in range(len(messages))]


def total_mse(link, sources, relay):
    a1, a2 = (sources[name].reshape(K, 2, 2) for name in ("a1", "a2"))
    return evaluate(link, a1, a2, relay["ar"].reshape(K, 3, 3)).total_mse.mean()


def test_the_relay_matrix_suits_the_source_precoders_in_force(rng):
    c = rayleigh_channels(rng, (2, 3), K, False)
    link = twrelay.Link(c.h1, c.h2, c.g1, c.g2, noise=NOISE)
    designs = answers(twrelay.controller(SETTINGS), [csi(frame, c) for frame in range(10, 14)])
    assert [(d["frame"], d["sources_frame"]) for d in designs] == [
        (k, k + 3) for k in range(11, 15)
    ]

    plain = twrelay.design(link, "none")
    relay_only = twrelay.design(link, sources=(plain.a1, plain.a2)).total_mse.mean()
    assert total_mse(link, vars(plain), designs[0]) == pytest.approx(relay_only, rel=0.01)
    optimum = twrelay.design(link).total_mse.mean()
    assert total_mse(link, designs[0], designs[3]) == pytest.approx(optimum, rel=0.01)


def test_the_method_can_be_changed(rng):
    controller = twrelay.controller(SETTINGS)
    controller.set_method("none")
    (design,) = answers(controller, [csi(0, rayleigh_channels(rng, (2, 3), K, False))])
    np.testing.assert_allclose(design["a1"].reshape(K, 2, 2), [np.eye(2) / 2**0.5] * K, atol=1e-6)
    with pytest.raises(ValueError, match="unknown method"):
        controller.set_method("best")


@pytest.mark.parametrize(
    ("changes", "cause"),
    [({"h2": np.ones(3, np.complex64)}, "h2 has 3 entries"), ({"noise": np.zeros(3)}, "noise")],
)
def test_a_malformed_message_reaches_the_caller(changes, cause, rng):
    message = csi(0, rayleigh_channels(rng, (2, 3), K, False), **changes)
    with pytest.raises(twrelay.FlowgraphError, match=f"controller failed.*{cause}"):
        answers(twrelay.controller(SETTINGS), [message])
