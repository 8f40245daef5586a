"""Whether gr-qtgui can draw here."""

from importlib import import_module
from pathlib import Path


def plot_fault() -> str | None:
    """conda-forge can pair it, built for Qt 5, with a Qwt for Qt 6. Any plot then aborts Python."""
    import_module("gnuradio.qtgui")
    loaded = Path("/proc/self/maps").read_bytes()
    if b"libQt5Widgets" in loaded and b"libQt6Widgets" in loaded:
        return (
            "gr-qtgui is built for Qt 5 and its Qwt for Qt 6, so it can draw no plot; "
            "conda install 'qwt=6.3.0=*_0'"
        )
    return None
