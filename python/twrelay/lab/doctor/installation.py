"""What this machine has. Nothing here looks for a device."""

import os
import sys
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path

from ... import __version__
from ...bindings.uhd_plugin import HOW_TO_BUILD, PLUGIN
from ...blocks.dashboard.toolkit import plot_fault
from . import Finding

_PARTS = (
    ("gnuradio.gr", "GNU Radio", "error", "install gnuradio, and keep the NumPy that came with it"),
    ("gnuradio.uhd", "gr-uhd", "error", "install a GNU Radio that was built with UHD"),
    ("gnuradio.qtgui", "gr-qtgui", "warning", "for the dashboard, install GNU Radio with Qt"),
    ("cvxpy", "cvxpy", "warning", "for `twrelay bench`, install cvxpy, and keep your NumPy"),
    ("h5py", "h5py", "warning", "for MATLAB v7.3 files, install h5py"),
    ("matplotlib", "Matplotlib", "warning", "for plots, install matplotlib"),
)
_GRC_FILE = "share/gnuradio/grc/blocks/twrelay_relay_node.block.yml"


def check_installation() -> Iterator[Finding]:
    for module, name, level, change in _PARTS:
        try:
            loaded = import_module(module)
        except ImportError as error:
            yield Finding(name, "error" if level == "error" else "warning", str(error), change)
        else:
            version = getattr(loaded, "version", None) or getattr(
                loaded, "get_version_string", None
            )
            found = version() if callable(version) else getattr(loaded, "__version__", "loads")
            fault = plot_fault() if name == "gr-qtgui" else None
            if fault:
                found, change = fault.split("; ")
                yield Finding(name, "warning", found, change)
            else:
                yield Finding(name, "ok", str(found))
    yield _check_kernels()
    yield _check_grc()
    yield _check_plugin()
    if (cores := len(os.sched_getaffinity(0))) < 2:
        yield Finding("Processor", "warning", "one core", "give each node two, or lower the rate")
    else:
        yield Finding("Processor", "ok", f"{cores} cores")


def _check_kernels() -> Finding:
    try:
        import_module("...nodes.source_node", __package__)
        from ...bindings import _dsp
    except ImportError as error:
        return Finding("twrelay", "error", str(error), "build it again against this GNU Radio")
    return Finding("twrelay", "ok", f"{__version__}, with {_dsp.limit_simd(512)}-bit vectors")


def _check_plugin() -> Finding:
    if not PLUGIN.exists():
        change = f"for `twrelay air`, {HOW_TO_BUILD}"
        return Finding("Virtual USRP", "warning", "not built", change)
    return Finding("Virtual USRP", "ok", str(PLUGIN))


def _check_grc() -> Finding:
    prefixes = [Path(sys.prefix), *Path(__file__).parents]
    folder = next((p / _GRC_FILE for p in prefixes if (p / _GRC_FILE).exists()), None)
    if folder is None:
        return Finding("GRC blocks", "warning", "not installed", "install gr-twrelay again")
    return Finding("GRC blocks", "ok", str(folder.parent))
