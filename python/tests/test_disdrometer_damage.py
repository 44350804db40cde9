"""However a disdrometer file is damaged, the command ends with a table or an error."""

import random
import subprocess

import drop_files as files
import pytest
from drop_files import PARSIVEL, THIES

RAIN = PARSIVEL.rain(3)
SCRAPS = [*'";,:\n\t -./T\x03é€', "", "1e308", "9" * 20, "nan", "<SPECTRUM>", "</SPECTRUM>", "TYP ", "93:"]
DIALECTS = {
    "dump": files.dump(RAIN),
    "bracketed_dump": files.bracketed_dump(RAIN),
    "asdo": files.asdo(RAIN),
    "asdo_without_header": files.asdo(RAIN).split("\n", 1)[1],
    "headed": files.headed(RAIN, stamp="%d %b %Y %I:%M %p +01:00"),
    "toa5": files.toa5(RAIN),
    "thies": files.thies(THIES.rain(3), "{time} \x02{line}\n"),
    "bare": files.time_last(RAIN),
}


def damaged(text, draw):
    for _ in range(draw.choice([1, 2, 5, 20])):
        # All but the counts lies near the ends of lines.
        near_end = text.find("\n", draw.randrange(len(text) + 1)) + draw.randint(-25, 70)
        at = max(0, near_end) if draw.random() < 0.8 else draw.randrange(len(text) + 1)
        text = text[:at] + draw.choice(SCRAPS) + text[at + draw.choice([0, 1, 1, 3, 30, 3000]) :]
    return text


@pytest.mark.parametrize("dialect", DIALECTS)
def test_no_panic_and_no_hang(splitrain_command, tmp_path, dialect):
    draw = random.Random(dialect)
    for case in range(300):
        (tmp_path / f"{case}.txt").write_bytes(damaged(DIALECTS[dialect], draw).encode())
    flags = ["--fields", "01,skip,03,...,93,time"] if dialect == "bare" else []
    # The folder takes every case through the parsers, and single files go on to the table.
    for source in [tmp_path, *(tmp_path / f"{case}.txt" for case in range(25))]:
        command = [splitrain_command, "disdrometer", source, *flags]
        done = subprocess.run(command, capture_output=True, timeout=120, check=False)
        assert done.returncode in (0, 1), done.stderr
        assert done.stdout.startswith(b"time,") if done.returncode == 0 else b"error: " in done.stderr
