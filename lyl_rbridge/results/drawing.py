"""What all figures share."""

import io
import warnings

from matplotlib.axes import Axes
from matplotlib.figure import Figure

# Okabe and Ito's palette, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#F0E442")
LINES = ("-", "--", "-.", ":")
MARKERS = "os^Dv<>P"
HATCHES = ("", "//", "..", "xx", "\\\\", "oo", "++", "--")
LONGEST_LABEL = 48


def plain_text(label: str, longest: int = 200) -> str:
    """matplotlib would typeset $...$, and hides legend entries that begin with an underscore."""
    short = label if len(label) <= longest else label[: longest - 1] + "…"
    escaped = short.replace("$", r"\$")
    return f" {escaped}" if escaped.startswith("_") else escaped


def tidy_axes(ax: Axes) -> None:
    ax.spines[["top", "right"]].set_visible(False)


def as_png(figure: Figure) -> bytes:
    content = io.BytesIO()
    with warnings.catch_warnings():
        # A script that the font lacks shows as boxes; the tables beside the figure have it right.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure.savefig(content, format="png", dpi=130, metadata={"Software": None})
    return content.getvalue()
