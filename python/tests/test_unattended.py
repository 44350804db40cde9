"""Batches and the watcher under bad files, kills and a full disk, and files that claim too much."""

import gzip
import io
import json
import os
import resource
import shutil
import signal
import struct
import subprocess
import time
import zipfile
import zlib

import netCDF4
import numpy as np
import pytest
import radar_files as files
from radar_files import QUICK, run

COUNT = 6


@pytest.fixture(scope="module")
def originals(splitrain_command, tmp_path_factory):
    """A folder of scans, and the bytes of their products from an undisturbed run."""
    folder = tmp_path_factory.mktemp("originals")
    (folder / "scans").mkdir()
    for index in range(COUNT):
        files.write_layout(folder / f"scans/{index}.nc", files.simulate(rays=24, gates=40, seed=index))
    run(splitrain_command, "retrieve", folder / "scans", "-o", folder / "products", *QUICK)
    return folder / "scans", products(folder / "products")


def products(folder):
    return {path.name: path.read_bytes() for path in folder.glob("*.nc")}


def stamps(folder):
    return {path.name: path.stat().st_mtime_ns for path in folder.glob("*.nc")}


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.002)


@pytest.fixture
def start(splitrain_command, tmp_path):
    """Starts the command with its output appended to the files `log` and `notes`."""
    started = []

    def start(*arguments):
        with open(tmp_path / "log", "a") as log, open(tmp_path / "notes", "a") as notes:
            started.append(
                subprocess.Popen([splitrain_command, *map(str, arguments), *QUICK], stdout=log, stderr=notes)
            )
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.wait()


def logged(folder, status):
    records = [json.loads(line) for line in (folder / "log").read_text().split("\n")[:-1]]
    return [os.path.basename(record["input"]) for record in records if record["status"] == status]


def test_a_batch_goes_on_past_bad_files_and_skips_what_is_done(splitrain_command, originals, tmp_path):
    scans, expected = originals
    (tmp_path / "cut.nc").write_bytes((scans / "0.nc").read_bytes()[:-1])
    (tmp_path / "empty.nc").touch()
    (tmp_path / "text.nc").write_text("no radar here")
    shutil.copy(scans / "1.nc", tmp_path / "1.nc")
    bad = {
        "cut.nc": "cut short",
        "empty.nc": "is empty",
        "text.nc": "format is not known",
        "absent.nc": "no such file",
    }
    batch = [
        "retrieve",
        scans / "0.nc",
        *(tmp_path / name for name in [*bad, "1.nc"]),
        "-o",
        tmp_path / "out",
        *QUICK,
    ]
    listed = run(splitrain_command, *batch, status=1).stderr.splitlines()[-4:]
    assert all(
        name in line and cause in line for (name, cause), line in zip(bad.items(), listed, strict=True)
    )
    assert products(tmp_path / "out") == {name: expected[name] for name in ["0.nc", "1.nc"]}

    assert (
        "0 retrieved, 2 skipped"
        in run(splitrain_command, *batch, "--skip-done", "--threads", 1, status=1).stderr
    )
    shutil.copy2(scans / "2.nc", tmp_path / "1.nc")
    assert "1 retrieved, 1 skipped" in run(splitrain_command, *batch, "--skip-done", status=1).stderr
    assert (
        "2 retrieved, 0 skipped"
        in run(splitrain_command, *batch, "--skip-done", "--cpi", 16, status=1).stderr
    )


def test_inputs_are_never_overwritten(splitrain_command, originals, tmp_path):
    scans = shutil.copytree(originals[0], tmp_path / "scans")
    (tmp_path / "link.nc").symlink_to(scans / "0.nc")
    shutil.copy(scans / "0.nc", scans / "scan.png")
    for arguments in [
        ["retrieve", scans / "0.nc", "-o", scans / "../scans/0.nc"],
        ["retrieve", scans / "0.nc", "-o", tmp_path / "link.nc"],
        ["retrieve", scans / "0.nc", "-o", scans / "1.nc"],
        ["retrieve", scans / "0.nc", scans / "1.nc", "-o", scans],
        ["retrieve", scans / "scan.png", "-o", scans / "scan.nc", "--plot"],
        ["watch", scans, "-o", scans],
    ]:
        run(splitrain_command, *arguments, status=2)
    assert products(scans) == products(originals[0])


def test_inputs_of_one_name_keep_their_products_apart(splitrain_command, originals, tmp_path):
    for index, day in enumerate(["monday", "tuesday"]):
        (tmp_path / day).mkdir()
        shutil.copy(originals[0] / f"{index}.nc", tmp_path / day / "scan.nc")
    run(
        splitrain_command,
        "retrieve",
        tmp_path / "monday",
        tmp_path / "tuesday",
        "-o",
        tmp_path / "out",
        *QUICK,
    )
    assert sorted(products(tmp_path / "out")) == ["monday_scan.nc", "tuesday_scan.nc"]


def test_a_full_disk_leaves_the_older_product(splitrain_command, originals, tmp_path):
    (tmp_path / "rain.nc").write_bytes(originals[1]["0.nc"])
    arguments = ["retrieve", originals[0] / "1.nc", "-o", tmp_path / "rain.nc", *QUICK]
    done = run(
        splitrain_command,
        *arguments,
        status=1,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (9000, 9000)),
    )
    assert "free some space" in done.stderr
    assert os.listdir(tmp_path) == ["rain.nc"] and (tmp_path / "rain.nc").read_bytes() == originals[1]["0.nc"]


@pytest.mark.parametrize(
    "command",
    [["retrieve", "--skip-done"], ["watch", "--once", "--json", "--settle", 0]],
    ids=lambda words: words[0],
)
def test_kills_lose_and_repeat_nothing(start, originals, tmp_path, command):
    scans, expected = originals
    out = tmp_path / "out"
    out.mkdir()
    finished, endings = {}, []
    # The first kill comes as soon as anything is written, the others just after a product appears.
    for pattern in [".splitrain-*.part", "*.nc", "*.nc"]:
        seen = len(list(out.glob(pattern)))
        process = start(*command, scans, "-o", out)
        while len(list(out.glob(pattern))) <= seen and process.poll() is None:
            time.sleep(0.0005)
        process.kill()
        endings.append(process.wait())
        assert products(out).items() <= expected.items() and finished.items() <= stamps(out).items()
        finished = stamps(out)
    assert -signal.SIGKILL in endings
    assert start(*command, scans, "-o", out).wait() == 0
    assert products(out) == expected and finished.items() <= stamps(out).items()
    assert not any(out.glob(".*.part"))
    if command[0] == "watch":
        retrieved = logged(tmp_path, "retrieved")
        assert len(retrieved) == len(set(retrieved)) and {*retrieved, *logged(tmp_path, "skipped")} == set(
            expected
        )


@pytest.mark.parametrize("stop", [signal.SIGTERM, signal.SIGINT], ids=lambda stop: stop.name)
def test_watch_waits_for_writers_and_stops_cleanly(start, originals, tmp_path, stop):
    scans, expected = originals
    incoming, out = tmp_path / "in", tmp_path / "out"
    incoming.mkdir()
    watch = ["watch", incoming, "-o", out, "--json", "--settle", 0.3]
    process = start(*watch)
    (incoming / "junk.nc").write_text("no radar here")
    (incoming / ".1.nc.part").write_text("being copied")
    whole = (scans / "0.nc").read_bytes()
    with open(incoming / "0.nc", "wb", buffering=0) as file:
        file.write(whole[:5000])
        wait_for(lambda: "waiting for" in (tmp_path / "notes").read_text())
        assert start(*watch).wait() == 1 and "another `splitrain watch`" in (tmp_path / "notes").read_text()
        file.write(whole[5000:])
    wait_for(lambda: logged(tmp_path, "retrieved") and logged(tmp_path, "failed"))
    process.send_signal(stop)
    assert process.wait(60) == 0
    assert logged(tmp_path, "failed") == ["junk.nc"] and products(out) == {"0.nc": expected["0.nc"]}
    assert (out / "latest.png").read_bytes().startswith(b"\x89PNG")

    # A product that was moved to an archive is not made again, and what arrived meanwhile is not lost.
    (out / "0.nc").unlink()
    (incoming / "junk.nc").unlink()
    shutil.copy2(scans / "1.nc", incoming)
    assert start(*watch, "--once").wait() == 0
    assert logged(tmp_path, "retrieved") == ["0.nc", "1.nc"] and products(out) == {"1.nc": expected["1.nc"]}


def zeros(gibibytes, head=b""):
    """A raw deflate stream of `head` and that many zeros, made by repeating one block."""
    packer = zlib.compressobj(wbits=-15)
    start = packer.compress(head) + packer.flush(zlib.Z_FULL_FLUSH)
    block = packer.compress(bytes(1 << 24)) + packer.flush(zlib.Z_FULL_FLUSH)
    return start + block * (64 * gibibytes) + packer.flush()


def npy_header(shape):
    header = io.BytesIO()
    np.lib.format.write_array_header_1_0(header, {"descr": "<c8", "fortran_order": False, "shape": shape})
    return header.getvalue()


def empty_netcdf4(path, rays):
    with netCDF4.Dataset(path, "w") as file:
        for name, length in [("time", rays), ("range", 800), ("pulse", 1000)]:
            file.createDimension(name, length)
        for name in "IQ":
            file.createVariable(name, "f4", ("time", "range", "pulse"), zlib=True, chunksizes=(1, 800, 100))


def claiming_netcdf3(path):
    whole = files.write_layout(path, files.simulate(), unlimited=True).read_bytes()
    path.write_bytes(whole[:4] + struct.pack(">i", 2_000_000_000) + whole[8:])


def npz_bomb(path):
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("I.npy", zeros(3, npy_header((1024, 768, 512))))
        entry = archive.getinfo("I.npy")
        entry.compress_type, entry.file_size = zipfile.ZIP_DEFLATED, (3 << 30) + 128


def mat_bomb(path):
    head = struct.pack("<II4I6I", 14, (3 << 30) + 56, 6, 8, 7, 0, 5, 12, 1024, 768, 1024, 0)
    packed = b"\x78\x9c" + zeros(3, head + struct.pack("<HH4sII", 1, 1, b"I", 7, 3 << 30)) + bytes(4)
    path.write_bytes(b"MATLAB 5.0".ljust(124) + b"\x00\x01IM" + struct.pack("<II", 15, len(packed)) + packed)


@pytest.mark.parametrize(
    ("write", "complaint"),
    [
        (claiming_netcdf3, "2000000000"),
        (lambda path: empty_netcdf4(path, 2_000_000_000), "2000000000 rays"),
        (lambda path: empty_netcdf4(path, 20_000), "limit"),
        (lambda path: path.write_bytes(npy_header((2_000_000_000, 800, 100))), "2000000000"),
        (
            lambda path: path.write_bytes(gzip.compress(b"")[:10] + zeros(8, b"MRR 240308230000 UTC\n")),
            "limit",
        ),
        (npz_bomb, "limit"),
        (mat_bomb, "limit"),
    ],
    ids=["netCDF-3", "netCDF-4", "unwritten chunks", "npy", "gzip", "npz", "mat"],
)
def test_huge_claims_and_bombs_are_refused_under_a_cap_of_4_gb(splitrain_command, tmp_path, write, complaint):
    write(tmp_path / "scan")
    flags = []
    if write in (npz_bomb, mat_bomb):
        axes = '["ray", "gate", "pulse"]' if write is npz_bomb else '["ray", "gate", "velocity"]'
        (tmp_path / "radar.toml").write_text(f"version = 1\nsamples.axes = {axes}")
        flags = ["--radar", tmp_path / "radar.toml"]
    arguments = ["retrieve", tmp_path / "scan", "-o", tmp_path / "rain.nc", *flags]
    done = run(
        splitrain_command,
        *arguments,
        status=1,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (4 * 10**9,) * 2),
    )
    assert complaint in done.stderr and not (tmp_path / "rain.nc").exists()
