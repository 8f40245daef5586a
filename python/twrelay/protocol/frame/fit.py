"""What an estimator is given and what it gives. T symbols on K subcarriers make a frame."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...common.linalg import Matrices
from .records import Symbols


@dataclass(frozen=True, eq=False, repr=False)
class Pilots:
    """What a source knows beforehand of its partner's d streams in one frame.

    Attributes:
        symbols: (d, T, K); zero where they are unknown.
        known: (T, K), true for a pilot.
        preamble: so many first symbols are all pilots, and orthogonal over both sources' streams.
        points: the constellation of the other cells, of unit mean power.
        phase_noise: the variance of a phase's step between symbols; 0 if the phases hold still.
        smooth_noise: neighbouring subcarriers have much the same noise, as over the air.
        varying: the noise and the channels may change within the frame, as over the air.
    """

    symbols: Symbols
    known: NDArray[np.bool_]
    preamble: int
    points: NDArray[np.complex64]
    phase_noise: float
    smooth_noise: bool = False
    varying: bool = False

    def __repr__(self) -> str:
        return f"<Pilots of shape {self.symbols.shape}, for {len(self.points)} points>"


@dataclass(frozen=True, eq=False, repr=False)
class ChannelFit:
    """received = E own + F partner + noise of covariance C, on each subcarrier.

    Attributes:
        echo: E, (K, N, own streams).
        channel: F, (K, N, d).
        noise_cov: C, (K, N, N).
        received, own: the signals for which that holds, if the estimator has changed them. Ours
            takes out the phases that wander from symbol to symbol, and the channels' movement.
        reliability: each cell's SINR over that which E, F and C promise, in a shape that
            broadcasts to (d, T, K); 0 erases a cell. By default it is 1.
    """

    echo: Matrices
    channel: Matrices
    noise_cov: Matrices
    received: Symbols | None = None
    own: Symbols | None = None
    reliability: NDArray[np.float32] | None = None

    def __repr__(self) -> str:
        return f"<ChannelFit: E {np.shape(self.echo)}, F {np.shape(self.channel)}>"


@dataclass(frozen=True, eq=False)
class Estimate:
    """A forwarded frame with its fit, as the echo canceller and the decoder get it."""

    frame: int  # of the downlink
    received: Symbols
    own: Symbols
    echo: Matrices
    channel: Matrices
    noise_cov: Matrices
    inputs: tuple[Symbols, Symbols, Pilots]  # of the estimator
    reliability: NDArray[np.float32] | None = None  # (d, T, K)
