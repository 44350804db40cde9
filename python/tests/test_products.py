"""Products in their users' tools, and splitrain's netCDF reading against the reference library's."""

from dataclasses import replace

import matplotlib
import matplotlib.pyplot as plt
import netCDF4
import numpy as np
import pyart
import pytest
import radar_files as files
import xradar
from radar_files import QUICK, run

matplotlib.use("Agg")
SCAN = files.simulate(rays=48, gates=12)
RAY = np.arange(48)
SCANS = {
    "azimuth_surveillance": replace(SCAN, azimuth=(100 + 7.5 * RAY) % 360),
    "sector": replace(SCAN, azimuth=20 + 2.5 * (RAY % 24), elevation=30.0 + 15 * (RAY // 24)),
    "rhi": replace(SCAN, azimuth=40.0 + 0 * RAY, elevation=20.0 + RAY),
    "vertical_pointing": replace(SCAN, azimuth=0.0 * RAY, elevation=90.0 + 0 * RAY),
    "pointing": replace(SCAN, azimuth=40.0 + 0 * RAY),
}


@pytest.mark.parametrize(
    ("mode", "flags"),
    [*((mode, QUICK) for mode in SCANS), ("azimuth_surveillance", ()), ("sector", (*QUICK, "--compress"))],
    ids=str,
)
def test_products_open_and_plot_in_pyart_and_xradar(splitrain_command, tmp_path, mode, flags):
    scan = replace(SCANS[mode], iq=SCAN.iq.copy())
    scan.iq[5, 7] = np.nan
    path = tmp_path / "rain.nc"
    run(splitrain_command, "retrieve", files.write_layout(tmp_path / "scan.nc", scan), "-o", path, *flags)
    expected = files.read(path)
    fields = [name for name, values in expected.items() if values.shape == (48, 12)]
    assert np.isnan(expected["fall_velocity"][5, 7]) and np.isfinite(expected["fall_velocity"]).mean() > 0.9

    radar = pyart.io.read(str(path))
    assert sorted(radar.fields) == sorted(fields) and radar.get_nyquist_vel(0) == pytest.approx(9.8, abs=0.01)
    for name in fields:
        np.testing.assert_array_equal(
            np.ma.filled(radar.fields[name]["data"].astype("f8"), np.nan), expected[name]
        )
    display = pyart.graph.RadarDisplay(radar)
    {"rhi": display.plot_rhi, "vertical_pointing": display.plot_vpt}.get(mode, display.plot_ppi)(
        "fall_velocity"
    )
    plt.savefig(tmp_path / "pyart.png")
    plt.close()

    tree = xradar.io.open_cfradial1_datatree(path, first_dim="time").xradar.georeference()
    sweeps = [tree[f"sweep_{index}"] for index in range(radar.nsweeps)]
    assert radar.nsweeps == (2 if mode == "sector" else 1) and all(
        sweep["sweep_mode"] == mode for sweep in sweeps
    )
    assert "splitrain 0." in tree.attrs["history"] and "method = " in tree.attrs["comment"]
    for name in fields:
        np.testing.assert_array_equal(
            np.concatenate([sweep[name].values for sweep in sweeps]), expected[name]
        )
    assert np.isfinite(sweeps[0]["z"]).all()
    sweeps[0]["fall_velocity"].plot(
        **{"x": "time", "y": "range"} if "pointing" in mode else {"x": "x", "y": "y"}
    )
    plt.savefig(tmp_path / "xradar.png")
    plt.close()


def test_a_product_records_the_settings_that_repeat_it(splitrain_command, tmp_path):
    scan = files.write_layout(tmp_path / "scan.nc", files.simulate())
    run(splitrain_command, "retrieve", scan, "-o", tmp_path / "first.nc", *QUICK, "--cpi", 32)
    with netCDF4.Dataset(tmp_path / "first.nc") as file:
        (tmp_path / "settings.toml").write_text(file.comment, encoding="utf-16")
    first = files.read(tmp_path / "first.nc")
    files.assert_same(
        files.retrieve(splitrain_command, scan, "--config", tmp_path / "settings.toml"), first, 0
    )
    overridden = files.retrieve(splitrain_command, scan, "--config", tmp_path / "settings.toml", "--cpi", 16)
    assert (overridden["pooled_spectra"] == 4).all() and (first["pooled_spectra"] == 2).all()


@pytest.mark.parametrize("format", ["NETCDF3_CLASSIC", "NETCDF4"])
@pytest.mark.parametrize(
    ("dtype", "fill", "attributes"),
    [
        ("f4", None, {}),
        ("f8", -999.0, {}),
        ("i2", None, {"scale_factor": 0.02, "add_offset": -7.0}),
        ("i2", 12345, {"scale_factor": np.float32(0.03125)}),
        ("i4", None, {"missing_value": np.int32(-1_000_000)}),
        ("i1", -1, {"_Unsigned": "true", "scale_factor": 2.0, "add_offset": -256.0}),
    ],
    ids=str,
)
def test_packed_and_missing_samples_read_as_in_netcdf4_python(
    splitrain_command, tmp_path, format, dtype, fill, attributes
):
    scan = files.simulate()
    packed = files.write_layout(tmp_path / "packed.nc", scan, format)
    with netCDF4.Dataset(packed, "a") as file:
        for name, part in [("I", scan.iq.real), ("Q", scan.iq.imag)]:
            variable = file.createVariable(f"packed_{name}", dtype, file[name].dimensions, fill_value=fill)
            variable.setncatts(attributes)
            variable[:] = np.ma.masked_array(
                part.clip(-250, 250), np.broadcast_to(np.arange(10)[:, None] == 3, part.shape)
            )
    with netCDF4.Dataset(packed) as file:
        i, q = (np.ma.filled(file[f"packed_{name}"][:].astype("f4"), np.nan) for name in "IQ")
    expected = files.retrieve(
        splitrain_command, files.write_layout(tmp_path / "plain.nc", replace(scan, iq=i + 1j * q)), *QUICK
    )
    found = files.retrieve(
        splitrain_command,
        packed,
        *QUICK,
        description='version = 1\nsamples = { i = "packed_I", q = "packed_Q" }',
    )
    assert (found["quality_flag"][:, 3].astype(int) & 1).all() and np.isfinite(found["velocity"][:, :3]).all()
    for name in ["reflectivity", "velocity", "quality_flag"]:
        np.testing.assert_array_equal(found[name], expected[name])


def test_info_lists_real_files_as_netcdf4_python_reads_them(splitrain_command, shared):
    compared = 0
    for path in sorted((shared / "data/disdrometer").rglob("*.nc")):
        listing = run(splitrain_command, "info", path).stdout
        rows = {line.split()[0]: line for line in listing.splitlines() if line.startswith("  ")}
        with netCDF4.Dataset(path) as file:
            for name, variable in file.variables.items():
                shape = ", ".join(
                    f"{axis}={length}"
                    for axis, length in zip(variable.dimensions, variable.shape, strict=True)
                )
                assert f"({shape})" in rows[name], path
                is_plain = not any(key.startswith("valid_") for key in variable.ncattrs())
                if is_plain and np.dtype(variable.dtype).kind in "iuf" and 0 < variable.size <= 100_000:
                    values = np.ma.atleast_1d(variable[...]).astype("f8").compressed()
                    values = values[~np.isnan(values)]
                    words = rows[name].split(f"({shape})")[1].split()
                    if values.size:
                        shown = [float(words[0]), float(words[2 if words[1:2] == ["to"] else 0])]
                        assert shown == pytest.approx([values.min(), values.max()], rel=1e-5), (path, name)
                        compared += 1
    assert compared > 100
