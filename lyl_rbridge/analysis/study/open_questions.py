"""What a study file leaves open until its data are read."""

from ...cohort.records.linking import Links
from ...core.notes import gather_notes
from ...core.options.conflicts import MODELS
from ...core.options.specs import Reading
from ...errors import InputError
from ...tables.names import is_among
from ...tables.readers.dispatch import read_table
from ..checking import Analysis, check_analysis
from .analyses import StudyEntry
from .headings import where_it_belongs
from .keys import Keys, listed


def with_everyone_censored(entry: StudyEntry, links: Links) -> Keys:
    """Its options. To list the lost as censored would displace the status that means so unsaid."""
    options = entry.options
    if not entry.censors_the_lost or "censored" in entry.keys:
        return options
    left_out = ("stop", "interval", "censored", "cause", *MODELS)
    starting = {name: one for name, one in options.items() if name not in left_out}
    found = check_analysis(entry.data, starting | {"lost": entry.keys["lost"]}, links)
    evident = found.cohort.censored.split(", ")[0]
    return options | {"censored": [evident, *options["censored"]]}


def refuse_keys_among_labels(entry: StudyEntry, analysis: Analysis) -> None:
    """A label that is spelt like a key, and names nothing, is a key that fell under [label]."""
    unused = [one.subject for one in analysis.notes if one.kind == "unused_label"]
    for name in (one for one in entry.labels_like_keys if one in unused):
        text = entry.keys["label"][name]
        if not _is_column(name, entry, analysis) or (
            text != name and _is_column(text, entry, analysis)
        ):
            with entry.source.at(*entry.key("label", name)):
                raise InputError(where_it_belongs(name, "label", entry.place))


def _is_column(name: str, entry: StudyEntry, analysis: Analysis) -> bool:
    if (is_derived := is_among(name, listed(entry.keys, "columns"))) or entry.data is None:
        return is_derived
    source = analysis.settings.cohort.source
    try:
        with gather_notes():
            read_table(entry.data, Reading([name], encoding=source.encoding, sheet=source.sheet))
    except InputError:
        return False
    return True
