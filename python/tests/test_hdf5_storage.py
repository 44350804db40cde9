"""However h5py stores an array, splitrain reads the same values or gives the true reason why not."""

import h5py
import numpy as np
import pytest
import splitrain
import xarray as xr
from splitrain._engine import Engine

AXES = ["ray", "gate", "velocity"]
TYPES = ["u1", "<i2", ">u2", ">i4", "<i8", "<f2", ">f2", "<f4", ">f4", "<f8", "<c8", ">c16"]


def describe(folder, axes=AXES, bins=8):
    is_iq = "pulse" in axes
    (folder / "radar.toml").write_text(f"""version = 1
        [samples]
        variable = "raw/samples"
        axes = {axes}
        {"channel = 1" if "channel" in axes else ""}
        [coordinates]
        time = {{ start = 2023-05-09T07:46:00Z, step = 1 }}
        range = {{ start = 100, step = 30 }}
        elevation = 90
        {"" if is_iq else f"velocity = {{ start = -8, step = {16 / bins} }}"}
        """)
    return folder / "radar.toml"


def samples(dataset):
    return (
        dataset["spectrum"].values
        if "spectrum" in dataset
        else dataset["I"].values + 1j * dataset["Q"].values
    )


def draw_storage(random, shape, dtype):
    """Keywords of `create_dataset` that reach each kind of chunk index and each filter."""
    if random.random() < 0.1:
        return {}
    growth = random.choice(["none", "finite", "unlimited"], len(shape), p=[0.45, 0.35, 0.2])
    most = {"none": 1, "finite": int(random.integers(2, 5))}
    storage = {
        "chunks": tuple(int(random.integers(1, length + 1)) for length in shape),
        "maxshape": tuple(
            n * most[how] if how in most else None for n, how in zip(shape, growth, strict=True)
        ),
    }
    if random.random() < 0.3:
        creation = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
        creation.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
        return storage | {"dcpl": creation}
    if dtype.kind in "iu" and dtype.isnative and random.random() < 0.3:
        return storage | {"scaleoffset": 0}
    return storage | {
        "compression": [None, "gzip", "lzf"][random.integers(3)],
        "shuffle": random.random() < 0.5,
        "fletcher32": random.random() < 0.3,
    }


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("library", ["earliest", "v108", "v110", "latest"])
def test_any_storage_gives_the_values_of_h5py(tmp_path, library, seed):
    random = np.random.default_rng([seed, len(library), ord(library[-1])])
    for case in range(12):
        dtype = np.dtype(random.choice(TYPES))
        last = "pulse" if dtype.kind == "c" else "velocity"
        lengths = {
            "ray": random.integers(2, 40),
            "gate": random.integers(2, 14),
            last: random.integers(8, 20),
        }
        if random.random() < 0.25:
            lengths["channel"] = 2
        axes = [str(axis) for axis in random.permutation(list(lengths))]
        shape = tuple(int(lengths[axis]) for axis in axes)
        values = random.integers(1, 100, shape) + (
            1j * random.integers(1, 9, shape) if last == "pulse" else 0
        )
        storage = draw_storage(random, shape, dtype)
        path = tmp_path / f"{case}.h5"
        with h5py.File(path, "w", libver=library, userblock_size=int(random.choice([0, 512]))) as file:
            fill = {} if dtype.kind == "c" else {"fillvalue": 7}
            stored = file.create_dataset("raw/samples", shape, dtype, **fill, **storage)
            # Some chunks are never written, and some lie past the end after the array has shrunk.
            written = tuple(slice(random.integers(n // 2) if random.random() < 0.2 else 0, n) for n in shape)
            stored[written] = values.astype(dtype)[written]
            if storage and random.random() < 0.2:
                stored.resize(max(2, lengths["gate"] - 3), axes.index("gate"))
            expected = xr.DataArray(stored[...].astype("c16" if last == "pulse" else "f8"), dims=axes)
        expected = expected.isel(channel=1, missing_dims="ignore").transpose("ray", "gate", last).values
        radar = describe(tmp_path, axes, lengths[last])
        label = f"{axes} {shape} {dtype} {storage}"
        np.testing.assert_array_equal(samples(splitrain.open(path, radar=radar)), expected, label)
        ray = int(random.integers(lengths["ray"]))
        with xr.open_dataset(path, engine=Engine, radar=radar) as lazy:
            np.testing.assert_array_equal(samples(lazy.isel(time=ray)), expected[ray], label)


@pytest.mark.parametrize(
    "maxshape", [(36, 160, 100), (None, 160, 100), (36, None, 200), (None, None, 100)], ids=str
)
@pytest.mark.parametrize("compression", [None, "gzip", "szip"])
def test_indices_of_thousands_of_chunks(tmp_path, maxshape, compression):
    """Large indices are paged, or have several levels."""
    values = np.arange(36 * 80 * 100, dtype="f4").reshape(36, 80, 100)
    with h5py.File(tmp_path / "scan.h5", "w", libver="latest") as file:
        file.create_dataset(
            "raw/samples", data=values, chunks=(1, 2, 25), maxshape=maxshape, compression=compression
        )
    found = splitrain.open(tmp_path / "scan.h5", radar=describe(tmp_path, bins=100))
    np.testing.assert_array_equal(samples(found), values)


def test_every_half_precision_number(tmp_path):
    values = np.arange(1 << 16, dtype="u2").view("f2").reshape(2, -1, 8)
    with h5py.File(tmp_path / "scan.h5", "w") as file:
        file["raw/samples"] = values
    radar = describe(tmp_path)
    radar.write_text(radar.read_text().replace("[coordinates]", 'noise = "removed"\n[coordinates]'))
    np.testing.assert_array_equal(
        samples(splitrain.open(tmp_path / "scan.h5", radar=radar)), values.astype("f4")
    )


def of_type(group, kind):
    h5py.h5d.create(group.id, b"samples", kind, h5py.h5s.create_simple((2, 3, 8)))


def native_complex(group):
    if not hasattr(h5py.h5t, "COMPLEX_IEEE_F32LE"):
        pytest.skip("needs h5py with HDF5 2.0")
    of_type(group, h5py.h5t.COMPLEX_IEEE_F32LE)


def twelve_bits(group):
    kind = h5py.h5t.STD_I16LE.copy()
    kind.set_precision(12)
    of_type(group, kind)


def zstd(group):
    stored = group.create_dataset(
        "samples", (2, 3, 8), "f4", chunks=(2, 3, 8), compression=32015, allow_unknown_filter=True
    )
    stored.id.write_direct_chunk((0, 0, 0), bytes(20))


def virtual(group):
    layout = h5py.VirtualLayout((2, 3, 8), "f4")
    layout[...] = h5py.VirtualSource(group.create_dataset("source", data=np.ones((2, 3, 8), "f4")))
    group.create_virtual_dataset("samples", layout)


def external(group):
    group.create_dataset("samples", (2, 3, 8), "f4", external=[("values.bin", 0, 192)])


@pytest.mark.parametrize(
    ("write", "cause"),
    [
        (native_complex, "native complex"),
        (twelve_bits, "layout of bits"),
        (zstd, "zstd"),
        (virtual, "virtual dataset"),
        (external, "another file"),
    ],
)
def test_what_is_not_read_is_refused_for_its_true_cause(tmp_path, write, cause):
    with h5py.File(tmp_path / "scan.h5", "w", libver="latest") as file:
        write(file.create_group("raw"))
    with pytest.raises(splitrain.DataError, match=cause) as refusal:
        splitrain.open(tmp_path / "scan.h5", radar=describe(tmp_path))
    assert "damaged" not in str(refusal.value)
