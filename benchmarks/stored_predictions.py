"""The memory that `store_predictions` adds for 100,000 rows: the peak, over all processes.

python benchmarks/stored_predictions.py
"""

import sys

from speed import measure

RUN = """
import lyl_rbridge as lyl
options = lyl.paper_setting("corCF") | dict(learners={learners!r}, formula=None, horizon=[15, 30])
data = lyl.simulate("paper", 100_000, seed=1)
lyl.estimate(data, **options, importance=False, store_predictions={stores})
"""

if __name__ == "__main__":
    for learners in ("auto", "cox"):
        for stores in (False, True):
            code = RUN.format(learners=learners, stores=stores)
            seconds, memory = measure([sys.executable, "-c", code])
            print(f"{learners}, store_predictions={stores}: {seconds:.1f} s, {memory:.2f} GB")
