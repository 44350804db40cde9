"""Products in their users' tools, and splitrain's netCDF reading against the reference library's."""

import re
from dataclasses import replace
from pathlib import Path

import matplotlib
import matplotlib.pyplot as plt
import netCDF4
import numpy as np
import pyart
import pytest
import radar_files as files
import splitrain
import xarray as xr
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
    [
        *((mode, QUICK) for mode in SCANS),
        ("azimuth_surveillance", ()),
        ("vertical_pointing", ("--drop-spectra",)),
        ("sector", (*QUICK, "--compress")),
    ],
    ids=str,
)
def test_products_open_and_plot_in_pyart_and_xradar(splitrain_command, tmp_path, mode, flags):
    scan = replace(SCANS[mode], iq=SCAN.iq.copy())
    scan.iq[5, 7] = np.nan
    path = tmp_path / "rain.nc"
    flags = [*flags, "--latitude", 52, "--longitude", 4]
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


def test_pyart_finds_the_gates_and_the_instrument(command, small_scan, tmp_path):
    command("retrieve", small_scan, "-o", tmp_path / "rain.nc", "--instrument-name", "roof")
    radar = pyart.io.read(str(tmp_path / "rain.nc"))
    assert (radar.metadata["instrument_name"], radar.metadata["simulated"]) == ("roof", "true")
    assert radar.range["meters_between_gates"] == 20 and radar.range["spacing_is_constant"] == "true"
    for field in radar.fields.values():
        assert set(field.get("ancillary_variables", "").split()) <= radar.fields.keys()
    assert radar.fields["radial_wind"]["ancillary_variables"] == "radial_wind_sd wind_quality_flag"
    pyart.io.write_uf(str(tmp_path / "rain.uf"), radar)
    written = pyart.io.read_uf(str(tmp_path / "rain.uf"))
    np.testing.assert_allclose(
        written.fields["velocity"]["data"], radar.fields["velocity"]["data"], atol=0.011
    )
    above = {name: getattr(radar, f"gate_{name}")["data"][10, 20] for name in ("latitude", "longitude")}
    assert pyart.util.column_vertical_profile(radar, **above)["fall_velocity"].notnull().all()


def test_an_unknown_position_is_no_place(small_scan, tmp_path):
    scan = splitrain.open(small_scan).drop_vars(["latitude", "longitude"]).isel(range=slice(4))
    splitrain.save(splitrain.retrieve(scan), tmp_path / "rain.nc")
    with pytest.warns(splitrain.SplitrainWarning, match="position is not known"):
        splitrain.to_xradar(xr.load_dataset(tmp_path / "rain.nc"))
    radar = pyart.io.read(str(tmp_path / "rain.nc"))
    assert np.isnan(radar.latitude["data"]).all() and np.isnan(radar.longitude["data"]).all()
    pyart.graph.RadarDisplay(radar).plot_ppi("velocity")
    plt.close()
    assert xradar.io.open_cfradial1_datatree(tmp_path / "rain.nc")["sweep_0"]["velocity"].notnull().any()


def test_the_manual_draws_a_slant_beam(splitrain_command, tmp_path, monkeypatch):
    scan = files.write_layout(tmp_path / "scan.nc", SCANS["pointing"])
    run(splitrain_command, "retrieve", scan, "-o", tmp_path / "rain.nc", *QUICK)
    monkeypatch.chdir(tmp_path)
    page = (Path(__file__).resolve().parents[2] / "docs/product.md").read_text()
    exec(re.search(r"```python\n(.*?)```", page, re.DOTALL)[1], {})
    top = SCAN.range[-1] * np.sin(np.radians(SCAN.elevation[0]))
    assert plt.ylim()[1] == pytest.approx(top, rel=0.1)
    plt.close()


@pytest.mark.parametrize("release", ["0.1.0", "0.2.0"])
def test_a_product_of_an_earlier_release_opens_whole(command, tmp_path, release):
    released = Path(__file__).parent / "released" / release / "product.nc"
    before = xr.load_dataset(released)
    splitrain.save(before, tmp_path / "again.nc")
    after = xr.load_dataset(tmp_path / "again.nc")
    xr.testing.assert_equal(after[list(before.variables)], before)
    assert after.attrs["comment"] == before.attrs["comment"]
    splitrain.plot(released, tmp_path / "released.svg")
    assert "fall" in (tmp_path / "released.svg").read_text().lower()
    command("report", released, "-o", tmp_path / "report")
    # Its pools are too small, so every gate is flagged. A record lasts 10 s.
    flagged = f"would add {before.rain_rate.sum('time')[0] / 360:.2f} mm"
    assert flagged in (tmp_path / "report/index.html").read_text()


@pytest.mark.parametrize("compress", [False, True])
def test_a_saved_product_is_that_of_the_command(command, small_scan, tmp_path, compress):
    flags = ["--drop-spectra", "--max-range", 400, *(["--compress"] if compress else [])]
    command("retrieve", small_scan, "-o", tmp_path / "command.nc", *flags)
    product = splitrain.retrieve(splitrain.open(small_scan), drop_spectra=True, max_range=400)
    with pytest.warns(splitrain.SplitrainWarning, match="own not saved"):
        splitrain.save(product.assign(own=product.velocity), tmp_path / "saved.nc", compress=compress)
    expected = xr.load_dataset(tmp_path / "command.nc")
    del expected.attrs["splitrain_fingerprint"]
    xr.testing.assert_identical(xr.load_dataset(tmp_path / "saved.nc"), expected)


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
