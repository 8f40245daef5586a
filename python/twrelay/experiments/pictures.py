"""What all plots share."""

import io
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..common.atomic_write import replace_file

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMATS = ("png", "pdf", "svg")
SIZE = (6.4, 4.8)  # inches


def check_format(name: str) -> str:
    if name not in FORMATS:
        raise ValueError(f"format must be png, pdf or svg, not {name!r}")
    return name


def axes_to_show(axes: Any) -> Any:
    """The user's, or new ones that a notebook and `pyplot.show()` know of."""
    if axes is not None:
        return axes
    from matplotlib import pyplot

    return pyplot.figure(figsize=SIZE, layout="constrained").subplots()


def save(figure: "Figure", path: Path, dpi: int = 110) -> None:
    """In the format of its suffix. A PDF gets TrueType fonts, as publishers refuse Type 3."""
    from matplotlib import rc_context

    picture = io.BytesIO()
    with rc_context({"pdf.fonttype": 42}):
        figure.savefig(picture, format=path.suffix[1:], dpi=dpi)
    replace_file(path, picture.getvalue())
