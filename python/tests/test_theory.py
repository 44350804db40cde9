"""The constants and the identifiers of docs/theory.md are the code's."""

import re
import tomllib
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
PAGE = (ROOT / "docs/theory.md").read_text()
CORE = ROOT / "crates/core/src"


def test_the_table_holds_every_fitted_constant_with_its_value():
    rows = re.findall(r"^\| `([a-z_]+)` \| ([\d.]+) \|", PAGE, re.MULTILINE)
    assert {name: float(value) for name, value in rows} == tomllib.loads(
        (CORE / "prior/constants.toml").read_text()
    )


def test_every_symbol_names_something_in_its_file():
    rows = re.findall(r"^\| [^|]+ \| (`[^|]+`) \| `(\S+\.rs)` \|$", PAGE, re.MULTILINE)
    assert len(rows) > 15
    for names, path in rows:
        for name in re.findall(r"`(\w+)`", names):
            assert re.search(rf"\b{name}\b", (CORE / path).read_text()), (name, path)
