"""A study's analyses side by side."""

from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from ..core.document import Document, Row
from ..core.document.names import is_code
from ..core.document.tables import as_frame
from ..core.options import as_toml
from .causes import difference, event_counts, every_cause, lead_cause
from .formatting import Printed, Section, count
from .labels import cause_name, column_name
from .wording import (
    all_of,
    confidence,
    horizons,
    is_per_protocol,
    population,
    timed_cause,
    treated_arms,
    unit,
    units_lost,
    versus,
    within,
)

MAIN = "main"


@dataclass(frozen=True)
class Compared:
    """One analysis's difference for one cause and arm, at its last horizon."""

    name: str
    outcome: str
    document: Document
    row: Row


@dataclass(frozen=True)
class Analyses:
    documents: Mapping[str, Document]
    changes: Mapping[str, Row]

    @property
    def main(self) -> Document:
        return self.documents[MAIN]

    def further_warnings(self) -> list[str]:
        names: dict[str, list[str]] = {}
        for name, document in self.documents.items():
            for text in document["warnings"]:
                if text not in self.main["warnings"]:
                    names.setdefault(text, []).append(repr(name))
        return [f"In {', '.join(some)}: {text}" for text, some in names.items()]

    def compared(self) -> list[Compared]:
        """Each one's lead cause, and any that the main analysis lacks."""
        return [
            Compared(
                self._name(name, arm),
                self._outcome(one, cause),
                one,
                difference(one, cause, arm, horizons(one)[-1]),
            )
            for name, one in self.documents.items()
            for arm in treated_arms(one)
            for cause in event_counts(one)
            if cause == lead_cause(one) or cause not in self.main["provenance"]["causes"]
        ]

    def _outcome(self, document: Document, cause: str) -> str:
        """A bare code in another column than the main analysis's is another outcome."""
        name = timed_cause(document, cause)
        own, usual = (one["provenance"]["settings"]["status"] for one in (document, self.main))
        if own not in (None, usual) and is_code(cause) and name == timed_cause(self.main, cause):
            return f"{column_name(document, own)} = {cause}"
        return name

    def _name(self, name: str, arm: str) -> str:
        """With whatever makes its estimate answer another question than the main one."""

        def question(document: Document, arm: str) -> list[str]:
            span, record = within(document, horizons(document)[-1]), document["provenance"]
            if landmark := record["settings"]["landmark"]:
                span += f" of a landmark at {landmark:,.10g} {unit(document)}"
            return [
                versus(document, arm),
                span,
                f"among {population(document)}",
                f"desired: {all_of(record['settings']['desired'] or ['nothing'])}",
                *(f"also adjusted for {one}" for one in record["adjusted_for_subgroups"]),
                "per protocol" if is_per_protocol(document) else "effect of starting",
            ]

        own = question(self.documents[name], arm)
        usual = question(self.main, treated_arms(self.main)[0])
        is_one_of_several = len(treated_arms(self.documents[name])) > 1
        others = [one for one in own if one not in usual or (is_one_of_several and one == own[0])]
        title = "Main analysis" if name == MAIN else name
        return f"{title} ({', '.join(others)})" if others else title

    def title(self, what: str) -> str:
        main, arms = self.main, treated_arms(self.main)
        contrast = f", {versus(main, arms[0])}" if len(arms) == 1 else ""
        contrast += ", per protocol" if is_per_protocol(main) else ""
        return f"{what} {within(main, horizons(main)[-1])}{contrast}, in each analysis"


def shared_outcome(compared: list[Compared]) -> str | None:
    """The name that can head them all, if there is one."""
    return compared[0].outcome if len({one.outcome for one in compared}) == 1 else None


def comparison_sections(analyses: Analyses, brief: bool) -> list[Section]:
    if len(analyses.documents) == 1:
        return []
    main, compared = analyses.main, analyses.compared()
    outcome, has_total = shared_outcome(compared), None in every_cause(main)
    header = [
        "",
        "n",
        *(
            [f"To {outcome}\n({confidence(main)} CI)"]
            if outcome
            else ["Cause", f"To that cause\n({confidence(main)} CI)"]
        ),
    ]
    header += [f"To {cause_name(main, None)}\n({confidence(main)} CI)"] if has_total else []
    rows = []
    for one in compared:
        total = difference(one.document, None, one.row["arm"], one.row["horizon"])
        rows.append(
            [one.name, count(one.document["provenance"]["n"])]
            + ([] if outcome else [one.outcome])
            + [
                Printed.time(row).with_span()
                for row in ([one.row, total] if has_total else [one.row])
            ]
        )
    changed = [
        f"{name}: {', '.join(f'{key} = {as_toml(value)}' for key, value in keys.items())}."
        for name, keys in analyses.changes.items()
        if keys and not brief
    ]
    title = analyses.title(f"Difference in {units_lost(main)}")
    return [Section(title, header, rows, footer=" ".join(changed))]


def comparison_frame(analyses: Analyses) -> pd.DataFrame:
    frames = []
    for name, document in analyses.documents.items():
        frame = as_frame(document, "effects").query("contrast == 'difference'")
        frame.insert(0, "analysis", name)
        frame.insert(1, "n", document["provenance"]["n"])
        frames.append(frame.assign(time_unit=unit(document), population=population(document)))
    return pd.concat(frames, ignore_index=True)
