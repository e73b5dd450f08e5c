"""Fail unless two saved results agree to 1e-6."""

import sys

import pandas as pd

import lyl_rbridge as lyl

host, image = (
    pd.concat([result.arms, result.effects, result.importance])[["estimate", "se"]].to_numpy()
    for result in map(lyl.load, sys.argv[1:])
)
largest = abs(host - image).max()
print(f"{sys.argv[2].split('/')[-1]}: the image and the host differ by at most {largest:.1e}.")
sys.exit(not largest <= 1e-6)
