"""Keeps the relay's estimated CSI as a channel file."""

import threading
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pmt

from ..blocks.control_messages import CSI_PORT, read_csi, read_fields, read_matrix, read_precoders
from ..blocks.runtime.message_block import MessageBlock
from ..common.atomic_write import replace_npz
from ..common.notices import log
from ..files.channels.loading import CSI_VERSION
from ..precoding.link import Link
from ..protocol.estimation.delays import used_bins
from ..protocol.phy.ofdm.settings import OfdmSettings
from .saving import SavesRegularly

_MOST_BYTES = 1 << 24  # of channels
_RELAY_MATRIX = pmt.intern("ar")


def refuse_csi_path(path: Path) -> None:
    if path.suffix != ".npz" or not path.parent.is_dir():
        raise ValueError(f"{path}, for the CSI, must be a .npz file in a folder that exists")
    if path.exists():
        raise ValueError(f"{path} exists: a recording is never overwritten")


class csi_recorder(SavesRegularly, MessageBlock):
    """Keeps the messages on `csi` in a new .npz file, which it writes every 5 s and as it stops.

    That port also takes the relay's `design` messages, and keeps those of the same frames.
    When it is full it drops every other realisation, and keeps half as many from then on.
    """

    save_seconds = 5.0

    def __init__(self, settings: OfdmSettings, path: str | PathLike[str]) -> None:
        if not isinstance(settings, OfdmSettings):
            raise ValueError(f"settings must be OfdmSettings, not {type(settings).__name__}")
        refuse_csi_path(Path(path))
        super().__init__("csi_recorder", CSI_PORT)
        self._settings, self._path = settings, Path(path)
        self._kept: list[tuple[int, Link, tuple[bool, ...]]] = []
        self._designs: dict[int, dict[str, Any]] = {}  # by frame
        self._seen, self._stride, self._warned = 0, 1, False
        self._guard = threading.Lock()

    def handle(self, message: Any) -> None:
        if pmt.is_dict(message) and pmt.dict_has_key(message, _RELAY_MATRIX):
            self._keep_design(read_fields(message, "design", "frame", "a1", "a2", "ar"))
            return
        if self._seen % self._stride == 0:
            fields = read_fields(message, "CSI", "frame", "h1", "h2", "noise")
            frame, link = fields["frame"], read_csi(fields, self._settings)
            predicted = fields.get("predicted", (False,) * 4)
            if any(predicted) and not self._warned:
                self._warned = True
                log.warning(
                    f"the channel moves, so {self._path.name} holds predictions where its "
                    "`predicted` says so; for measurements, give all nodes the predictor none"
                )
            with self._guard:
                self._kept.append((frame, link, predicted))
                if len(self._kept) * 4 * link.h1.nbytes > _MOST_BYTES and len(self._kept) % 2:
                    self._kept, self._stride = self._kept[::2], 2 * self._stride
                    kept = (frame for frame, _, _ in self._kept if frame in self._designs)
                    self._designs = {frame: self._designs[frame] for frame in kept}
        self._seen += 1

    def _keep_design(self, fields: dict[str, Any]) -> None:
        """It follows the CSI of its frame."""
        if self._kept and self._kept[-1][0] == fields["frame"]:
            k, m = self._settings.subcarriers, self._settings.antennas[1]
            a1, a2 = read_precoders(fields, self._settings, self._settings.most_streams)
            design = {"a1": a1, "a2": a2, "ar": read_matrix(fields, "ar", k, m, m)}
            design |= {"method": fields.get("method", ""), "streams": fields.get("streams", (0, 0))}
            with self._guard:
                self._designs[fields["frame"]] = design

    def save(self) -> None:
        """Writes the file now. Channels are scaled to unit noise, so `--snr 0` is as measured."""
        with self._guard:
            kept, designs = list(self._kept), dict(self._designs)
        if not kept:
            return
        noise = np.array([link.noise[0] for _, link, _ in kept])
        channels = {
            name: np.array([getattr(link, name) for _, link, _ in kept], np.complex64)
            / np.sqrt(noise[:, receiver, None, None, None], dtype=np.float32)
            for name, receiver in (("h1", 2), ("h2", 2), ("g1", 0), ("g2", 1))
        }
        facts = {"subcarriers": used_bins(self._settings.subcarriers).astype(int)}
        facts |= {
            "frames": np.array([frame for frame, _, _ in kept]),
            "predicted": np.array([predicted for _, _, predicted in kept], bool),
            "csi_version": np.array(CSI_VERSION),
        }
        if designs:
            facts |= _in_force([designs.get(frame) for frame, _, _ in kept], noise[:, 2])
        replace_npz(self._path, channels | facts)


def _in_force(designs: list[dict[str, Any] | None], relay_noise: Any) -> dict[str, Any]:
    """A_r is for the channels as they are scaled. A frame that was not forwarded has NaN."""
    some = next(filter(None, designs))
    blank = {name: np.full_like(some[name], np.nan) for name in ("a1", "a2", "ar")}
    blank |= {"method": "", "streams": (0, 0)}
    arrays = {name: np.array([(each or blank)[name] for each in designs]) for name in blank}
    arrays["ar"] *= np.sqrt(relay_noise[:, None, None, None], dtype=np.float32)
    return arrays
