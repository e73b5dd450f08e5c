"""What a study file leaves open until its data are read."""

from ...cohort.records.linking import Links
from ...core.notes import gather_notes
from ...core.options.conflicts import MODELS
from ...core.options.reading import Reading
from ...errors import InputError
from ...tables.names import is_among
from ...tables.readers.dispatch import read_table
from ..pipeline import Analysis, check_analysis
from .analyses import Planned
from .headings import where_it_belongs
from .keys import Keys, listed


def with_everyone_censored(planned: Planned, links: Links) -> Keys:
    """Its options. To list the lost as censored would displace the status that means so unsaid."""
    options = planned.options
    if not planned.censors_the_lost or "censored" in planned.keys:
        return options
    left_out = ("stop", "interval", "censored", "cause", *MODELS)
    starting = {name: one for name, one in options.items() if name not in left_out}
    found = check_analysis(planned.data, starting | {"lost": planned.keys["lost"]}, links)
    evident = found.estimation.cohort.censored.split(", ")[0]
    return options | {"censored": [evident, *options["censored"]]}


def refuse_keys_among_labels(planned: Planned, analysis: Analysis) -> None:
    """A label that is spelt like a key, and names nothing, is a key that fell under [label]."""
    unused = [one.subject for one in analysis.notes if one.kind == "unused_label"]
    for name in (one for one in planned.labels_like_keys if one in unused):
        text = planned.keys["label"][name]
        if not _is_column(name, planned, analysis) or (
            text != name and _is_column(text, planned, analysis)
        ):
            with planned.source.at(*planned.key("label", name)):
                raise InputError(where_it_belongs(name, "label", planned.place))


def _is_column(name: str, planned: Planned, analysis: Analysis) -> bool:
    if (is_derived := is_among(name, listed(planned.keys, "columns"))) or planned.data is None:
        return is_derived
    settings = analysis.settings
    try:
        with gather_notes():
            read_table(
                planned.data, Reading([name], encoding=settings.encoding, sheet=settings.sheet)
            )
    except InputError:
        return False
    return True
