# %% [markdown]
# # From a new design to a running link
#
# Run this as a script, or cell by cell in VS Code, Spyder or, through Jupytext, Jupyter.

# %%
import matplotlib.pyplot as plt
import numpy as np
from gnuradio import twrelay

# %% [markdown]
# ## 1. The design
#
# A source cancels its own echo, so the relay need not keep the two directions apart. This design
# inverts each direction's two hops on their own, with a loading that grows with the CSI error, and
# adds the results. It gets a batch of links: the last two axes of each array are the matrix.


# %%
def inverse(channel: np.ndarray, loading: np.ndarray) -> np.ndarray:
    """(Hᴴ H + loading I)⁻¹ Hᴴ."""
    adjoint = channel.conj().swapaxes(-1, -2)
    return np.linalg.solve(adjoint @ channel + loading * np.eye(channel.shape[-1]), adjoint)


@twrelay.method(rotation_free=True)
def per_direction(
    link: twrelay.Link,
    streams: tuple[int, int],
    *,
    sources: tuple[np.ndarray, np.ndarray] | None = None,  # asks for a fresh A_r in every frame
    csi_error: float = 0.0,  # a sweep fills this in
) -> tuple[np.ndarray, ...]:
    plain = twrelay.design(link, "none", streams, sources=sources)
    power, noise = link.power[..., 2, None, None], link.noise[..., 2, None, None]
    loading = link.relay_antennas * (noise / power + csi_error)
    ar = inverse(link.g2, loading) @ inverse(link.h1, loading)
    ar += inverse(link.g1, loading) @ inverse(link.h2, loading)
    sent = np.concatenate([ar @ link.h1 @ plain.a1, ar @ link.h2 @ plain.a2, ar * noise**0.5], -1)
    ar *= power**0.5 / np.linalg.norm(sent, axis=(-2, -1), keepdims=True)
    return plain.a1, plain.a2, ar


# %% [markdown]
# ## 2. Against ours, under CSI error

# %%
study = twrelay.sweep(
    methods=[per_direction, "direct", "relay-direct", "none"],
    antennas=(2, 4),
    snr=15,
    vary={"csi_error": [0, 0.01, 0.03, 0.1, 0.3]},
)
print(study)
study.plot("ber")  # pandas.DataFrame(study.rows) gives the table

# %% [markdown]
# ## 3. In the link
#
# Three emulated radios that share no clock, estimated CSI and coded packets.

# %%
for method in ("direct", per_direction):
    run = twrelay.loopback(method=method, antennas=(2, 4), snr=20, frames=60, trace=True)
    print(run)
run.plot()
sinr_db = 10 * np.log10(np.median(run.trace["sinr1"][-1, 0]))
print(f"In the last frame source 1 got {run.trace['mcs2'][-1]} at an SINR of {sinr_db:.1f} dB")
plt.show()
