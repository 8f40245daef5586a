"""Algorithm 3: one stream from one antenna of each source, and precoding at the relay alone."""

import numpy as np

from ..link import Link
from ..traits import method
from .alternation import IteratedDesign, best_of_starts


@method(default_streams=1)
def design_selection(link: Link, streams: tuple[int, int], *, rounds: int = 50) -> IteratedDesign:
    """For every antenna pair, alternate the decoders and the relay; keep the pair of least MSE."""
    if max(streams) > 1:
        raise ValueError(
            f"method 'selection' sends one stream a source, so streams must be 1, not {streams}"
        )
    n, m = link.source_antennas, link.relay_antennas
    antennas = np.eye(n, dtype=np.complex128)[:, :, None]
    choices1, choices2 = (antennas if d else antennas[:1, :, :0] for d in streams)
    first, second = np.indices((len(choices1), len(choices2))).reshape(2, -1)
    ar = np.tile(np.eye(m, dtype=np.complex128), (len(first), 1, 1))
    return best_of_starts(link, (choices1[first], choices2[second], ar), rounds, source_solver=None)
