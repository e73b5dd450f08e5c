"""Each person's first treatment episode in AdhereR's `med.events`, by AdhereR and by a study file.

    python benchmarks/episodes_against_adherer.py [RSCRIPT]

It needs an R with AdhereR. That ends an episode on the first day without stock, and we add the gap.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import pandas as pd

from lyl_rbridge.analysis.study.running import check_study

GAPS = (0, 7, 30, 90)
IN_R = """
events <- AdhereR::med.events
events$DATE <- format(as.Date(events$DATE, "%m/%d/%Y"))
events$CATEGORY <- ifelse(events$PATIENT_ID %% 2 == 0, "medA", "medB") # one drug for each
write.csv(events, "events.csv", row.names = FALSE)
for (gap in as.numeric(commandArgs(TRUE))) {
  episodes <- AdhereR::compute.treatment.episodes(
    events, "PATIENT_ID", "DATE", "DURATION", "PERDAY", "CATEGORY",
    carryover.within.obs.window = TRUE, carry.only.for.same.medication = FALSE,
    consider.dosage.change = FALSE, medication.change.means.new.treatment.episode = FALSE,
    maximum.permissible.gap = gap, followup.window.duration = 10000, date.format = "%Y-%m-%d"
  )
  write.csv(episodes[episodes$episode.ID == 1, ], paste0(gap, ".csv"), row.names = FALSE)
}
"""
STUDY = """
data = "people.csv"
id = "PATIENT_ID"
end = [2070-01-01]
control = "A"
event = { stop = "stop_90" }
unadjusted = true
horizon = 100
entry = { first = "rx", arms = { A = ["medA"], B = ["medB"] } }
records.rx = { data = "events.csv", time = "DATE", code = "CATEGORY", supply = "DURATION" }
"""
COLUMN = 'columns.stop_{0} = {{ supply_ends = "rx", gap = {0} }}\n'

with tempfile.TemporaryDirectory() as name:
    folder = Path(name)
    (folder / "episodes.R").write_text(IN_R)
    rscript = sys.argv[1] if sys.argv[1:] else "Rscript"
    subprocess.run([rscript, "episodes.R", *map(str, GAPS)], cwd=folder, check=True)
    people = pd.read_csv(folder / "events.csv")[["PATIENT_ID"]].drop_duplicates()
    people.to_csv(folder / "people.csv", index=False)
    (folder / "study.toml").write_text(STUDY + "".join(map(COLUMN.format, GAPS)))
    check_study(folder / "study.toml", {"save_cohort": folder / "cohort.csv"})
    ours = pd.read_csv(folder / "cohort.csv", index_col="PATIENT_ID")
    for gap in GAPS:
        theirs = pd.read_csv(folder / f"{gap}.csv", index_col="PATIENT_ID")["episode.end"]
        days = (pd.to_datetime(ours[f"stop_{gap}"]) - pd.to_datetime(theirs)).dt.days - gap
        print(f"Gap {gap}: people by days of difference: {days.value_counts().to_dict()}")
