"""A study's analyses in one forest plot."""

from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..comparison import Analyses, shared_outcome
from ..drawing import COLOURS, STYLE, use_fallback_fonts
from ..numbers import Printed
from ..wording import confidence, lost, units_lost
from .axes import WIDTH, Line, forest, make_room


def comparison(analyses: Analyses) -> Axes:
    def canvas(height: float) -> Axes:
        return Figure(figsize=(WIDTH, height), layout="constrained").add_subplot()

    main, compared = analyses.main, analyses.compared()
    outcome = shared_outcome(compared)
    lines = [
        Line(
            one.name if outcome else f"{one.name}: {one.outcome}",
            one.row,
            Printed.time(one.row).with_span(),
        )
        for one in compared
    ]
    title = analyses.title(
        f"Time {lost(main)} {'to' if lost(main) == 'lost' else 'through'} {outcome}"
        if outcome
        else f"Time {lost(main)} by cause"
    )
    with rc_context(STYLE):
        ax = forest(
            canvas,
            lines,
            title,
            f"Difference in {units_lost(main)}, with {confidence(main)} interval",
        )
        if (estimate := lines[0].row["estimate"]) is not None:
            ax.axvline(estimate, color=COLOURS[0], linestyle=":", linewidth=1)
    use_fallback_fonts(ax)
    make_room(ax)
    return ax
