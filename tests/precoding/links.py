"""Seeded links, and a plain NumPy statement of the problem that shares no code with the product."""

import numpy as np
from gnuradio.twrelay import Link
from scipy.optimize import minimize


def gaussian(rng, *shape):
    return (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / np.sqrt(2)


def rayleigh(rng, count, n=2, m=2, snr_db=20):
    h, g = gaussian(rng, 2, count, m, n), gaussian(rng, 2, count, n, m)
    return Link(*h, *g, power=np.ones(3) * 10 ** (np.asarray(snr_db) / 10))


def power_used(link, design):
    """Each node's power over its limit, (…, 3)."""
    paths = [design.a1, design.a2, design.ar]
    paths += [design.ar @ link.h1 @ design.a1, design.ar @ link.h2 @ design.a2]
    a1, a2, ar, first, second = ((abs(path) ** 2).sum(axis=(-2, -1)) for path in paths)
    return np.stack([a1, a2, first + second + link.noise[..., 2] * ar], axis=-1) / link.power


def cost_and_gradient(link, streams, point):
    """log(J / (d1 + d2 − J)) for one link, at a point laid out as in lib/design/cost.h."""
    n, m, d = link.source_antennas, link.relay_antennas, max(streams)
    h = [each * np.sqrt(link.power[i] / link.noise[2]) for i, each in enumerate([link.h1, link.h2])]
    g = [each * np.sqrt(link.power[2] / link.noise[i]) for i, each in enumerate([link.g1, link.g2])]
    entries, t = point[:-2].view(complex), point[-2:]
    x = entries[: m * m].reshape(m, m).T
    b = entries[m * m :].reshape(2, d, n).swapaxes(1, 2)
    radius = np.sqrt((abs(b) ** 2).sum(axis=(1, 2)) + t**2)
    a = b / radius[:, None, None]
    s = [h[i] @ a[i] for i in (0, 1)]
    rx = s[0] @ s[0].conj().T + s[1] @ s[1].conj().T + np.eye(m)
    c = np.trace(x @ rx @ x.conj().T).real

    total, errors, w = 0, [], []
    for i in (0, 1):
        through = g[i] @ x
        f = through @ s[1 - i]
        matched = f.conj().T @ np.linalg.inv(through @ through.conj().T + c * np.eye(n))
        errors.append(np.linalg.inv(np.eye(d) + matched @ f))
        w.append(errors[i] @ matched)
        total += errors[i].diagonal()[: streams[1 - i]].sum().real

    mu = (abs(np.array(w)) ** 2).sum()
    by_x, by_b, by_t = mu * x @ rx, np.zeros_like(b), np.zeros(2)
    for i, j in ((0, 1), (1, 0)):
        u, xh = w[i] @ g[i], x @ h[j]
        by_x += u.conj().T @ (u @ x - errors[i] @ s[j].conj().T)
        by_a = mu * xh.conj().T @ xh @ a[j] - (u @ xh).conj().T @ errors[i]
        radial = np.vdot(a[j], by_a).real
        by_b[j], by_t[j] = (by_a - radial * a[j]) / radius[j], -radial * t[j] / radius[j] ** 2
    flat = np.concatenate([by_x.T.ravel(), by_b.swapaxes(1, 2).ravel()]).view(float)
    rest = sum(streams) - total
    return np.log(total / rest), 2 * (1 / total + 1 / rest) * np.concatenate([flat, by_t])


def random_point(rng, link, streams):
    b = gaussian(rng, 2, max(streams), link.source_antennas)
    b[0, streams[0] :] = b[1, streams[1] :] = 0
    entries = np.concatenate([gaussian(rng, link.relay_antennas**2), b.ravel()])
    return np.concatenate([entries.view(float), [0.5, 0.7]])


def scipy_optimum(rng, link, streams, starts=2):
    """The least Total-MSE that SciPy finds for one link, from random starts."""
    value = min(
        minimize(
            lambda point: cost_and_gradient(link, streams, point),
            random_point(rng, link, streams),
            jac=True,
            method="L-BFGS-B",
            options={"ftol": 1e-7},
        ).fun
        for _ in range(starts)
    )
    return sum(streams) / (1 + np.exp(-value))
