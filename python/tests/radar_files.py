"""One small simulated scan, and writers of it that share nothing with splitrain."""

import struct
import subprocess
from dataclasses import dataclass

import h5py
import netCDF4
import numpy as np

LIGHT = 299_792_458.0
FREQUENCY, PRT, RADAR_CONSTANT, NOISE = 9.4e9, 813.2e-6, 10.0, 0.1
START = 1_683_618_360
TIME_UNITS = "seconds since 2023-05-09T07:46:00Z"
ELEVATION, WIND, WIND_WIDTH, ETA, SLOPE, N0 = 30.0, -2.0, 0.5, 1.8, 3.4, 8000.0
FALL = 9.65 - 10.3 * (1 + 0.6 / SLOPE) ** -(ETA + 7)
# The quickest method, for tests that only ask whether two files give the same product.
QUICK = ("--method", "paper", "--n0", "8000", "--pool", "1", "--clutter", "none")


def doppler(random, shape):
    """Radial velocities of drops, drawn in proportion to their echoes."""
    diameter = random.gamma(ETA + 7, 1 / SLOPE, shape)
    fall = 9.65 - 10.3 * np.exp(-0.6 * diameter)
    return random.normal(WIND, WIND_WIDTH, shape) - fall * np.sin(np.radians(ELEVATION))


def echoes(random, distance, pulses):
    """The echo of each drop at each pulse. A receding drop's phase decreases."""
    moved = doppler(random, distance.shape)[..., None] * PRT * np.arange(pulses)
    return np.exp(-4j * np.pi * (distance[..., None] + moved) * FREQUENCY / LIGHT)


@dataclass
class Scan:
    iq: np.ndarray
    time: np.ndarray
    range: np.ndarray
    azimuth: np.ndarray
    elevation: np.ndarray


def simulate(rays=6, gates=10, pulses=64, seed=1):
    """The samples are whole numbers, so that every format can hold them exactly."""
    random = np.random.default_rng(seed)
    iq = 10 * echoes(random, random.uniform(0, 1, (rays, gates, 60)), pulses).sum(axis=2)
    iq += random.normal(0, 2, iq.shape) + 1j * random.normal(0, 2, iq.shape)
    ray = np.arange(rays)
    return Scan(
        np.round(iq).astype("c8"),
        0.125 * ray,
        250.0 + 125 * np.arange(gates),
        20 + 2.5 * ray,
        ELEVATION + 0.0 * ray,
    )


def write_layout(
    path, scan, format="NETCDF3_64BIT_OFFSET", order=(0, 1, 2), unlimited=False, dtype="f4", **storage
):
    names = ("time", "range", "pulse")
    with netCDF4.Dataset(path, "w", format=format) as file:
        for name, length in zip(names, scan.iq.shape, strict=True):
            file.createDimension(name, None if unlimited and name == "time" else length)
        for name, dimensions, values, units in [
            ("time", ("time",), scan.time, TIME_UNITS),
            ("range", ("range",), scan.range, "m"),
            ("azimuth", ("time",), scan.azimuth, "degrees"),
            ("elevation", ("time",), scan.elevation, "degrees"),
            ("frequency", (), FREQUENCY, "Hz"),
            ("prt", (), PRT, "s"),
            ("radar_constant", (), RADAR_CONSTANT, "dB"),
            ("noise_power", (), 8.0, "1"),
        ]:
            variable = file.createVariable(name, "f8", dimensions)
            variable[...] = values
            variable.units = units
        for name, part in [("I", scan.iq.real), ("Q", scan.iq.imag)]:
            variable = file.createVariable(name, dtype, [names[axis] for axis in order], **storage)
            if np.dtype(dtype).kind == "i":
                variable.scale_factor, variable.add_offset = 0.25, 3.0
            variable[:] = part.transpose(order)
    return path


def write_mat73(path, arrays, **storage):
    """As MATLAB does: axes reversed, complex numbers as pairs of fields, and a header before the HDF5."""
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, values in arrays.items():
            values = np.ascontiguousarray(np.atleast_2d(values).T)
            kind = "single" if values.real.dtype == "f4" else "double"
            if np.iscomplexobj(values):
                values = values.view([("real", values.real.dtype), ("imag", values.real.dtype)])
            file.create_dataset(name, data=values, **storage).attrs["MATLAB_class"] = np.bytes_(kind)
        note = file.create_dataset("#refs#/a", data=np.array([[72], [105]], "u2"))
        note.attrs["MATLAB_class"] = np.bytes_("char")
        file.create_dataset("notes", data=[[note.ref]], dtype=h5py.ref_dtype).attrs["MATLAB_class"] = (
            np.bytes_("cell")
        )
    with open(path, "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")


def vaisala(values):
    """The nearest words of Vaisala's 16-bit float."""
    word = np.arange(1 << 16)
    exponent, negative, mantissa = word >> 12, (word >> 11) & 1, word & 0x7FF
    normal = np.where(negative, mantissa - 4096, mantissa + 2048) * 2.0 ** (exponent - 25)
    table = np.where(exponent == 0, (mantissa - 2048 * negative) * 2.0**-24, normal)
    order = np.argsort(table)
    return order[np.searchsorted((table[order][1:] + table[order][:-1]) / 2, values)]


def write_iwrf(path, scan, *arguments, **options):
    path.write_bytes(b"".join(iwrf_packets(scan, *arguments, **options)))
    return path


def iwrf_packets(
    scan,
    encoding=1,
    order="<",
    prf_mode=1,
    phase_mode=1,
    alternate=False,
    stagger=1.0,
    sweeps=1,
    burst="header",
):
    """Five packets of metadata, then the pulses. `burst` has a magnetron's phase: "header" or "gates"."""
    rays, gates, pulses = scan.iq.shape
    turns = 2 if alternate else 1

    def packet(kind, length, fields, data=b"", time=0.0):
        head = bytearray(length)
        struct.pack_into(order + "ii", head, 0, 0x77770000 + kind, length + len(data))
        struct.pack_into(order + "qi", head, 24, START + int(time // 1), int(time % 1 * 1e9))
        for at, value in fields.items():
            struct.pack_into(
                order + ("q" if (kind, at) == (12, 56) else "i" if isinstance(value, int) else "f"),
                head,
                at,
                value,
            )
        return bytes(head) + data

    def encode(samples):
        pairs = np.stack([samples.real, samples.imag], axis=-1).astype("f8")
        if encoding == 3:
            level = 20 * np.log10(np.maximum(abs(samples), 1e-3))
            pairs = np.stack([(level - 3.0) / 0.002, np.angle(samples) * 65536 / (2 * np.pi)], axis=-1)
        elif encoding == 4:
            pairs = vaisala(pairs / 1000)
        elif encoding != 1:
            pairs = (pairs - 3.0) / 0.25
        kind = {1: "f4", 4: "u2", 5: "i4"}.get(encoding, "i2")
        return (pairs if encoding == 1 else np.round(pairs).astype("i8")).astype(order + kind).tobytes()

    noise = 10 * np.log10(8.0)
    packets = [
        packet(2, 256, {56: -9999.0, 60: -9999.0, 64: -9999.0, 72: -9999.0, 80: 100 * LIGHT / FREQUENCY}),
        packet(5, 256, {56: 2 if alternate else 1, 60: phase_mode, 64: prf_mode, 100: pulses * turns}),
        packet(0x12, 100, {}),
        packet(8, 512, {116: noise, 148: RADAR_CONSTANT + noise - 1.5, 280: 1.5}),
        packet(0x70, 2048, {200: 60.0}),
    ]
    random = np.random.default_rng(2)
    for number, (ray, pulse, turn) in enumerate(np.ndindex(rays, pulses, turns)):
        phase = random.uniform(-180, 180) if phase_mode == 2 else 0.0
        wanted = scan.iq[ray, :, pulse] * (np.exp(1j * np.radians(phase)) if turn == 0 else 0)
        fields = {
            56: number,
            76: ray * sweeps // rays,
            88: scan.elevation[ray],
            92: scan.azimuth[ray],
            108: gates,
        }
        fields |= {
            96: PRT / turns * (stagger if pulse % 2 else 1),
            112: 2,
            116: encoding,
            120: 1 - turn,
            128: -9999,
            172: phase if burst == "header" else -9999.0,
        }
        fields |= {204: 0.002 if encoding == 3 else 0.25, 208: 3.0, 212: 2, 216: scan.range[0], 220: 125.0}
        last_burst = 99 * np.exp(1j * np.radians(phase)) if burst == "gates" else 99
        data = encode(np.concatenate([[99, last_burst], wanted, np.full(gates + 2, 77)]))
        packets.append(packet(12, 256, fields, data, scan.time[ray] + (pulse - (pulses - 1) / 2) * PRT))
    return packets


def run(command, *arguments, status=0, **options):
    done = subprocess.run(
        [command, *map(str, arguments)], capture_output=True, text=True, timeout=120, **options
    )
    assert done.returncode == status, done.stderr
    return done


def retrieve(command, path, *flags, description=None, status=0):
    """The product's variables, or for a failure its message."""
    product = path.with_name(path.name + ".product.nc")
    if description is not None:
        path.with_name("radar.toml").write_text(description)
        flags = (*flags, "--radar", path.with_name("radar.toml"))
    done = run(command, "retrieve", path, "-o", product, *flags, status=status)
    if status:
        assert not product.exists()
        return done.stderr
    return read(product)


def read(path):
    with netCDF4.Dataset(path) as file:
        numeric = {name: variable for name, variable in file.variables.items() if variable.dtype.kind != "S"}
        values = {
            name: np.ma.filled(variable[...].astype("f8"), np.nan) for name, variable in numeric.items()
        }
        epoch = np.datetime64(file["time"].units.split()[-1].rstrip("Z"), "s").astype("f8")
        return values | {"time": values["time"] + (epoch - START)}


def assert_same(found, expected, tolerance=1e-4):
    assert np.isfinite(expected["fall_velocity"]).mean() > 0.9
    for name in [
        "time",
        "range",
        "azimuth",
        "elevation",
        "nyquist_velocity",
        "reflectivity",
        "velocity",
        "fall_velocity",
    ]:
        np.testing.assert_allclose(found[name], expected[name], rtol=0, atol=tolerance, err_msg=name)
