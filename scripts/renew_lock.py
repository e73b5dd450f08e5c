"""Rewrite the lock with the newest packages that conda-forge can fit together.

Usage: python3 scripts/renew_lock.py [--keep]. It needs micromamba, and installs into a temporary
folder. With --keep, what is pinned stays as it is, and only what is newly wanted is added.
"""

import json
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

LOCK = Path(__file__).parents[1] / "lyl_rbridge" / "environment.lock"
# All groups are solved together, so that any of them can be installed beside `run`.
WANTED = {
    "run": """
        python=3.13 r-base=4.5 rpy2 pip setuptools wheel
        r-glmnet r-haven r-lightgbm r-mgcv r-mice r-randomforestsrc r-ranger r-survival
        beautifulsoup4 cloudpickle filelock jinja2 joblib matplotlib-base numpy openpyxl packaging
        pandas psutil rich scipy threadpoolctl tqdm xlrd distributed pyarrow-core
    """,
    "test": "hypothesis polars pyarrow pytest pytest-xdist r-mitml scikit-learn",
    "develop": "conda-pack furo ipykernel mypy myst-parser nbclient r-lintr ruff sphinx",
    "notebooks": "notebook",
    "rivals": "r-grf r-lmtp r-mets r-riskregression",
}
# R's packages ask for these only to build other packages and documents. They take over a gigabyte.
NEVER_RUN = {"gcc_linux-64", "gxx_linux-64", "gfortran_impl_linux-64", "make", "pandoc"}
# The oldest server that the lock must suit: Red Hat 8, on any 64-bit Intel or AMD processor.
OLDEST_SERVER = {"CONDA_OVERRIDE_GLIBC": "2.28", "CONDA_OVERRIDE_ARCHSPEC": "x86_64"}
HEADER = """\
# The pinned environment: conda-forge's packages for linux-64. `make lock` renews this file.
# Each line has the groups that need a package, its name=version=build and its SHA-256, and then
# the R and Python libraries that it holds.
# `source` is what `lyl setup` builds without conda. Its checksum is of the tarball's contents.
"""


def install_newest(prefix: Path) -> dict[str, dict]:
    channel = os.environ.get("LYL_CONDA_CHANNEL", "conda-forge")
    command = ["micromamba", "create", "-q", "-y", "-p", str(prefix), "--override-channels"]
    wanted = " ".join(WANTED.values()).split()
    if sys.argv[1:] == ["--keep"]:
        wanted += re.findall(r"(?m)^(?!#|source)\S+ (\S+)", LOCK.read_text())
    subprocess.run([*command, "-c", channel, *wanted], check=True, env=os.environ | OLDEST_SERVER)
    records = [json.loads(path.read_text()) for path in prefix.glob("conda-meta/*.json")]
    return {record["name"]: record for record in records}


def needed_by(specs: list[str], records: dict[str, dict]) -> set[str]:
    needed: set[str] = set()
    while specs:
        name = re.split(r"[ =<>!\[]", specs.pop())[0]
        if name in records and name not in needed | NEVER_RUN:
            needed.add(name)
            specs += records[name]["depends"]
    return needed


def libraries_in(record: dict, prefix: Path) -> list[str]:
    found = []
    for file in record["files"] if record["name"] != "r-base" else []:
        if package := re.fullmatch(r"lib/R/library/([^/]+)/DESCRIPTION", file):
            version = re.findall(r"(?m)^Version:\s*(\S+)", (prefix / file).read_text("latin-1"))
            found.append(f"R:{package[1]}={version[0]}")
        elif library := re.search(r"site-packages/([^/-]+)-([^/]+)\.dist-info/METADATA$", file):
            found.append(f"python:{re.sub('[_.]', '-', library[1].lower())}={library[2]}")
    return sorted(found)


def main() -> None:
    lines = [line for line in LOCK.read_text().splitlines() if line.startswith("source ")]
    with tempfile.TemporaryDirectory() as folder:
        prefix = Path(folder, "newest")
        records = install_newest(prefix)
        needs = {group: needed_by(specs.split(), records) for group, specs in WANTED.items()}
        for name, record in sorted(records.items()):
            groups = [group for group in WANTED if name in needs[group]]
            if groups:
                spec = f"{name}={record['version']}={record['build']}"
                used_by = "run" if "run" in groups else ",".join(groups)
                lines.append(
                    " ".join([used_by, spec, record["sha256"], *libraries_in(record, prefix)])
                )
    LOCK.write_text(HEADER + "\n".join(lines) + "\n")
    print(f"{LOCK.name} pins {len(lines)} packages. Run `make test`, and commit it.")


if __name__ == "__main__":
    main()
