#!/usr/bin/env python3
"""Writes LICENSE-THIRD-PARTY: the licences and notices of every crate that the binary or the wheel links.

With --check it only fails if that file is out of date.
"""

import json
import re
import subprocess
import sys
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[1]
TARGET = ROOT / "LICENSE-THIRD-PARTY"
NOTICE = re.compile(r"licen[cs]e|copying|copyright|notice|unlicense", re.IGNORECASE)
HEADING = """\
splitrain links the Rust standard library (MIT OR Apache-2.0) and, on some platform, the crates below.
Their licences and notices follow, each text once. scripts/notices.py writes this file.
"""


def linked_crates() -> list[dict[str, Any]]:
    """All that the workspace's crates depend on, but for what only runs while they are built or tested."""
    command = ["cargo", "metadata", "--locked", "--format-version", "1"]
    metadata = json.loads(subprocess.run(command, cwd=ROOT, check=True, stdout=subprocess.PIPE).stdout)
    packages = {package["id"]: package for package in metadata["packages"]}
    edges = {node["id"]: node["deps"] for node in metadata["resolve"]["nodes"]}
    own = set(metadata["workspace_members"])
    reached, waiting = set(own), list(own)
    while waiting:
        for edge in edges[waiting.pop()]:
            is_macro = any("proc-macro" in target["kind"] for target in packages[edge["pkg"]]["targets"])
            is_linked = any(kind["kind"] is None for kind in edge["dep_kinds"]) and not is_macro
            if is_linked and edge["pkg"] not in reached:
                reached.add(edge["pkg"])
                waiting.append(edge["pkg"])
    return sorted(
        (packages[crate] for crate in reached - own), key=lambda crate: (crate["name"], crate["version"])
    )


def notices_of(crate: dict[str, Any]) -> list[str]:
    """Its notice files, with those of any C source in it. Without one, who holds it under which licence."""
    folder = Path(crate["manifest_path"]).parent
    files = [path for path in sorted(folder.rglob("*")) if path.is_file() and path.suffix != ".rs"]
    files = [path for path in files if any(NOTICE.match(part) for part in path.relative_to(folder).parts)]
    texts = [path.read_text(encoding="utf-8", errors="replace") for path in files]
    holders = ", ".join(re.sub(r" *<.*>", "", author) for author in crate["authors"]) or "its authors"
    return texts or [
        f"Copyright {holders}. The terms are those of {crate['license']}, as given in this file."
    ]


def document() -> str:
    crates = linked_crates()
    users: dict[str, tuple[str, list[str]]] = {}
    for crate in crates:
        for text in notices_of(crate):
            lines = "\n".join(line.rstrip() for line in text.strip("\n").splitlines())
            users.setdefault(" ".join(text.split()), (lines, []))[1].append(crate["name"])
    listing = "".join(f"{crate['name']} {crate['version']}: {crate['license']}\n" for crate in crates)
    sections = (
        f"\n{'=' * 79}\n{', '.join(sorted(set(names)))}\n\n{text}\n" for text, names in users.values()
    )
    return f"{HEADING}\n{listing}{''.join(sections)}"


def main() -> None:
    if sys.argv[1:] != ["--check"]:
        TARGET.write_text(document(), encoding="utf-8")
    elif TARGET.read_text(encoding="utf-8") != document():
        sys.exit(f"{TARGET.name} does not match Cargo.lock; run scripts/notices.py")


if __name__ == "__main__":
    main()
