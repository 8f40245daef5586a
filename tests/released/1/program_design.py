"""From docs/designs.md of release 1."""

import numpy as np
from gnuradio import twrelay

rng = np.random.default_rng(1)
h1, h2 = rng.normal(size=(2, 52, 4, 2)) + 1j * rng.normal(size=(2, 52, 4, 2))
link = twrelay.Link(h1, h2, power=(100, 100, 100))  # 52 links with N = 2 and M = 4
best = twrelay.design(link)
print(best.total_mse.mean(), twrelay.design(link, "none").total_mse.mean())
