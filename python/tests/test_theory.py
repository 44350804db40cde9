"""The table of constants in docs/theory.md is the code's."""

import re
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]


def test_every_constant_in_the_table_has_that_value_in_the_code():
    rows = re.findall(r"^\| `([A-Z_]+)` \| (\S+) \|", (ROOT / "docs/theory.md").read_text(), re.MULTILINE)
    folders = [ROOT / "crates/core/src" / name for name in ("estimate", "pipeline")]
    code = "".join(path.read_text() for folder in folders for path in folder.rglob("*.rs"))
    assert len(rows) > 30
    for name, value in rows:
        assert re.findall(rf"const {name}: \w+ = ([^;]+);", code) == [value], name
