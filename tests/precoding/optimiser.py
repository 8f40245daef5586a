"""An optimiser of any objective that shares neither code nor gradients with the product."""

import numpy as np
from precoding.links import gaussian
from scipy.optimize import minimize


def errors(link, a1, a2, ar):
    """The MMSE error covariances at source 1 and at source 2, straight from the model."""
    result = []
    for i, (g, h, a) in enumerate([(link.g1, link.h2, a2), (link.g2, link.h1, a1)]):
        through = g @ ar
        f = through @ h @ a
        noise = link.noise[..., 2, None, None] * through @ through.conj().swapaxes(-1, -2)
        noise += link.noise[..., i, None, None] * np.eye(g.shape[-2])
        inner = f.conj().swapaxes(-1, -2) @ np.linalg.solve(noise, f)
        result.append(np.linalg.inv(np.eye(a.shape[-1]) + inner))
    return result


def score(link, a1, a2, ar, objective, weights):
    """The weighted MSE, or the weighted rate."""
    pair = errors(link, a1, a2, ar)
    if objective == "rate":
        return sum(
            -w * np.linalg.slogdet(e)[1] / np.log(4) for w, e in zip(weights, pair, strict=True)
        )
    return sum(w * np.trace(e, 0, -2, -1).real for w, e in zip(weights, pair, strict=True))


def best_score(rng, link, objective, weights=(1, 1), starts=3):
    """For one link, by BFGS with finite differences: from the identities, then at random."""
    (m, n1), n2 = link.h1.shape, link.h2.shape[1]
    d = min(n1, m, n2)
    shapes = (n1, d), (n2, d), (m, m)
    cuts = np.cumsum([n1 * d, n2 * d])

    def size(x):
        return (abs(x) ** 2).sum(axis=(-2, -1), keepdims=True)

    def scores(points):
        entries = np.ascontiguousarray(points[:, 2:]).view(complex)
        parts = np.split(entries, cuts, axis=1)
        b1, b2, x = (part.reshape(-1, *shape) for part, shape in zip(parts, shapes, strict=True))
        a1, a2 = (
            np.sin(points[:, i, None, None]) * b * np.sqrt(link.power[i] / size(b))
            for i, b in enumerate((b1, b2))
        )
        sent = size(x @ link.h1 @ a1) + size(x @ link.h2 @ a2) + link.noise[2] * size(x)
        return score(link, a1, a2, x * np.sqrt(link.power[2] / sent), objective, weights)

    sign = -1 if objective == "rate" else 1

    def cost(point):
        values = sign * np.log(scores(np.vstack([point, point + 1e-7 * np.eye(len(point))])))
        return values[0], (values[1:] - values[0]) / 1e-7

    found = []
    for start in range(starts):
        guess = [np.eye(*s) + (1 if start else 0.05) * gaussian(rng, *s) for s in shapes]
        point = np.r_[1.2, 1.2, np.concatenate([each.ravel() for each in guess]).view(float)]
        found.append(minimize(cost, point, jac=True, method="BFGS", options={"gtol": 1e-4}).fun)
    return np.exp(sign * min(found))
