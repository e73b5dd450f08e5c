"""The Python examples in the README and the docs run as printed."""

import re
from pathlib import Path

import pytest
from helpers import needs_forests

ROOT = Path(__file__).parents[1]
PAGES = [
    page
    for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]
    if "```python" in page.read_text("utf-8")
]


@needs_forests
@pytest.mark.slow
@pytest.mark.needs("sklearn", "glmnet")
@pytest.mark.parametrize("page", sorted(PAGES), ids=lambda page: page.name)
def test_examples_run(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "Agg")
    text = page.read_text("utf-8")
    for name, code in re.findall(r"```r\n# (\S+)\n(.*?)```", text, re.DOTALL):
        Path(name).write_text(code)
    names = {"__name__": "__main__"}
    exec("\n".join(re.findall(r"```python\n(.*?)```", text, re.DOTALL)), names)
    printed = " ".join(capsys.readouterr().out.split())
    for shown in re.findall(r"\nprint\([^\n]*\n```\n\n```text\n(.*?)```", text, re.DOTALL):
        assert " ".join(shown.split()) in printed
    if "result" not in names:
        assert printed
        return
    effects = names["result"].effects
    withheld = effects.reindex(columns=["hidden", "off_by_at_most"]).astype(float).gt(0).any(axis=1)
    assert effects.se.gt(0).ne(withheld).all()


def test_links_into_the_code_name_what_is_there():
    text = "".join(page.read_text("utf-8") for page in (ROOT / "docs").glob("*.md"))
    links = re.findall(r"\[`(\w+)`\]\(\.\./(lyl_rbridge/[\w/]+\.py)\)", text)
    assert ("score", "lyl_rbridge/method/one_step.py") in links
    for name, path in links:
        assert re.search(rf"(?m)^(def|class) {name}\b", (ROOT / path).read_text("utf-8")), name
