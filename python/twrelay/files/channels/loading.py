"""`load_channels()`."""

from collections.abc import Sequence

from ...common.notices import log, warn_all
from .bins import with_junk_noted, without_zero_bins
from .channel_file import ChannelFile, VariableError, assemble
from .formats import FileName, opened, with_advice
from .variables import Variable, take

CSI_VERSION = 1  # of the channel files that a relay records and `convert` writes
_VARIABLES = ("h1", "h2", "g1", "g2", "subcarriers")


def load_channels(
    path: FileName | None = None,
    normalize: bool = False,
    *,
    h1: FileName | None = None,
    h2: FileName | None = None,
    g1: FileName | None = None,
    g2: FileName | None = None,
) -> ChannelFile:
    """Reads h1, h2 and, if present, g1, g2 and subcarriers. G is Hᵀ by default.

    Give either `path`, an .npz or .mat file, or one file for each matrix: .npy, CSV or text.
    `normalize` scales each of the four to unit mean power. The result's `link()` makes a Link.
    Subcarriers that are zero throughout are left out. That, and any that look like junk, is in the
    result's `notes` and is logged. Raises ValueError with the file's name and the cause.
    """
    files = {
        name: f for name, f in zip(_VARIABLES, (h1, h2, g1, g2), strict=False) if f is not None
    }
    if path is not None and files:
        raise ValueError(f"give either {path} or a file for each matrix, not both")
    if path is None and (h1 is None or h2 is None):
        raise ValueError(
            f"{'h1' if h1 is None else 'h2'} is missing: give a file for both h1 and h2"
        )
    variables = {} if path is None else read_channel_variables(path)
    for name, file in files.items():
        variables |= _read(file, (name,))
    try:
        loaded = assemble(variables)
    except ValueError as error:
        names = error.names if isinstance(error, VariableError) else files
        culprits = [path] if path else [files[name] for name in names]
        raise ValueError(with_advice(error, *culprits)) from None
    name = str(path or h1)
    loaded = with_junk_noted(without_zero_bins(loaded, name), name)
    log.info(f"{name}: {loaded.reading}")
    warn_all(loaded.notes)
    return loaded.normalized() if normalize else loaded


def read_channel_variables(path: FileName) -> dict[str, Variable]:
    variables = _read(path, (*_VARIABLES, "csi_version"))
    if (version := variables.pop("csi_version", None)) and (version.values != CSI_VERSION).any():
        raise ValueError(f"{path}: its csi_version is not {CSI_VERSION}, which this twrelay reads")
    return variables


def _read(path: FileName, wanted: Sequence[str]) -> dict[str, Variable]:
    with opened(path, wanted[0] if len(wanted) == 1 else None) as stored:
        return take(stored, wanted)
