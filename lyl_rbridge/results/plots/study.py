"""A study's analyses in one forest plot."""

from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..causes import lead_cause
from ..comparison import Analyses
from ..drawing import COLOURS, STYLE, use_fallback_fonts
from ..labels import cause_name
from ..numbers import Printed
from ..wording import capital, unit
from .axes import WIDTH, Line, forest, make_room


def comparison(analyses: Analyses) -> Axes:
    def canvas(height: float) -> Axes:
        return Figure(figsize=(WIDTH, height), layout="constrained").add_subplot()

    main = analyses.main
    lines = [
        Line(one.name, one.row, Printed.time(one.row).with_span()) for one in analyses.compared()
    ]
    title = analyses.title(capital(f"time lost to {cause_name(main, lead_cause(main))}"))
    with rc_context(STYLE):
        ax = forest(canvas, lines, title, f"Difference in {unit(main)} lost, with 95% interval")
        if (estimate := lines[0].row["estimate"]) is not None:
            ax.axvline(estimate, color=COLOURS[0], linestyle=":", linewidth=1)
    use_fallback_fonts(ax)
    make_room(ax)
    return ax
