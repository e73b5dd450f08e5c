"""Compare two settings of `lyl replicate` on the data sets that both have analysed.

    python benchmarks/compare_settings.py SETTING BASELINE DIR [DIR ...]
"""

import sys
from pathlib import Path

import pandas as pd

setting, baseline, *folders = sys.argv[1:]
table = pd.concat(pd.read_csv(Path(folder) / "replicates.csv") for folder in folders)
key = ["n", "rep", "quantity"]
ours, theirs = (table[table.setting == one].drop_duplicates(key) for one in (setting, baseline))
for (n, quantity), pair in ours.merge(theirs, on=key, suffixes=("", "_base")).groupby(
    ["n", "quantity"]
):
    sd, gap = pair.estimate.std(), pair.estimate - pair.estimate_base
    print(
        f"n = {n}, {quantity}, {len(pair)} data sets: SD {sd / pair.estimate_base.std():.3f} and "
        f"mean SE {pair.se.mean() / pair.se_base.mean():.3f} times {baseline}'s; "
        f"bias {(pair.estimate - pair.truth).mean() / sd:+.3f} SD; "
        f"mean gap from {baseline} {gap.mean() / sd:+.3f} ({gap.sem() / sd:.3f}) SD"
    )
