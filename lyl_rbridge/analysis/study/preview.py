"""What `lyl run --check` says. It shows no outcome by arm, so a protocol can still be changed."""

from ...core.notes import KINDS
from ...results.disclosure.rounding import count_or_zero
from ...results.formatting import Section, count
from ...results.text import format_text, terminal_width
from .running import Checked


def preview(checked: Checked) -> str:
    parts: list[str | Section] = []
    said = set()
    for entry, analysis in checked:
        fewest = analysis.settings.output.min_count
        rows = [
            [row["step"]]
            + [count(count_or_zero(row[one], fewest or 1)) for one in ("excluded", "remaining")]
            for row in analysis.selection.flow
        ]
        parts.append(Section(entry.name, ["", "Excluded", "Remaining"], rows))
        warnings = [one for one in analysis.notes if one not in analysis.doubts]
        for text in (f"{KINDS[one.kind].gist}." if fewest else str(one) for one in warnings):
            if text not in said:
                parts.append(f"Warning: {text}")
            said.add(text)
    return "\n\n".join(format_text(part, terminal_width()) for part in parts)
