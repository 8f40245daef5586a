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
# Each source gives its uplink's weak modes more power, in closed form, and trusts them less as the
# CSI error grows. The relay does its best with that. A method gets a batch of links: the last two
# axes of each array are the matrix.


# %%
@twrelay.method(rotation_free=True)
def equalising(
    link: twrelay.Link,
    streams: tuple[int, int],
    *,
    sources: tuple[np.ndarray, ...] | None = None,  # asks for a fresh A_r in every frame
    csi_error: float = 0.0,  # a sweep fills this in
) -> twrelay.Design:
    def precoder(source: int, h: np.ndarray) -> np.ndarray:
        _, gains, modes = np.linalg.svd(h)
        power, count = link.power[..., source, None], streams[source]
        floor = link.relay_antennas * (link.noise[..., 2, None] / power + csi_error)
        shares = (gains[..., :count] ** 2 + floor) ** -0.5
        shares *= power / shares.sum(axis=-1, keepdims=True)
        return modes[..., :count, :].conj().swapaxes(-1, -2) * np.sqrt(shares)[..., None, :]

    return twrelay.design(link, sources=sources or (precoder(0, link.h1), precoder(1, link.h2)))


# %% [markdown]
# ## 2. Against ours, under CSI error

# %%
study = twrelay.sweep(
    methods=[equalising, "direct", "relay-direct", "none"],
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
for method in ("direct", equalising):
    run = twrelay.loopback(method=method, antennas=(2, 4), snr=20, frames=60, trace=True)
    print(run)
run.plot()
sinr_db = 10 * np.log10(np.median(run.trace["sinr1"][-1, 0]))
print(f"In the last frame source 1 got {run.trace['mcs2'][-1]} at an SINR of {sinr_db:.1f} dB")
plt.show()
