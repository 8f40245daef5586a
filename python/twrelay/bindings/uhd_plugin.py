"""Makes the virtual USRP, `type=twrelay_air`, known to UHD in this process and its children."""

import os
import sys
from pathlib import Path

PLUGIN = Path(__file__).with_name("libtwrelay_uhd.so")
HOW_TO_BUILD = "build again with the headers of UHD 4.1 to 4.9 (libuhd-dev)"


def offer() -> None:
    """UHD reads its variable once, when it is loaded; after that we load the plug-in ourselves."""
    if not PLUGIN.exists():
        return
    others = os.environ.get("UHD_MODULE_PATH", "").split(os.pathsep)
    kept = [path for path in others if path and Path(path).name != PLUGIN.name]
    os.environ["UHD_MODULE_PATH"] = os.pathsep.join([*kept, str(PLUGIN)])
    if "gnuradio.uhd" in sys.modules or "uhd" in sys.modules:
        import ctypes

        ctypes.CDLL(str(PLUGIN))
