"""Disdrometer files in every dialect, written from one set of counts, and a naive N(D) to judge them by."""

import csv
import io
import subprocess
from datetime import datetime, timedelta

import netCDF4
import numpy as np

START = datetime(2024, 4, 30, 5, 8)


class Sensor:
    def __init__(self, lowest, size_widths, speed_widths, area):
        self.widths = np.array(size_widths)
        self.sizes = lowest + np.cumsum(self.widths) - self.widths / 2
        self.speeds = np.cumsum(speed_widths) - np.array(speed_widths) / 2
        self.area = area(self.sizes)

    def rain(self, records=4, seed=1):
        """Counts of shape (time, size, speed) along the fall-speed curve. The second record is dry."""
        fall = (9.65 - 10.3 * np.exp(-0.6 * self.sizes))[:, None]
        number = np.where(self.sizes > 0.25, 400 * np.exp(-2.2 * self.sizes), 0)[:, None]
        mean = number * np.exp(-0.5 * ((self.speeds / fall - 1) / 0.1) ** 2)
        counts = np.random.default_rng(seed).poisson(mean, (records, *mean.shape))
        counts[1:2] = 0
        return counts

    def rain_rate(self, counts, seconds=60):
        return np.pi / 6 * 3600 / seconds * (counts.sum(-1) * self.sizes**3 / self.area).sum(-1)

    def concentration(self, counts, seconds=60):
        return (counts / self.speeds).sum(-1) / (1e-6 * self.area * seconds * self.widths)


RUNS = [10, 5, 5, 5, 5, 2]
PARSIVEL = Sensor(
    0,
    np.repeat([0.125, 0.25, 0.5, 1, 2, 3], RUNS),
    np.repeat([0.1, 0.2, 0.4, 0.8, 1.6, 3.2], RUNS),
    lambda size: 180 * (30 - size / 2),
)
THIES = Sensor(
    0.125,
    np.repeat([0.125, 0.25, 0.5], [3, 6, 13]),
    np.repeat([0.2, 0.4, 0.8, 1, 2], [5, 6, 7, 1, 1]),
    lambda size: 4560 + 0 * size,
)


def run(command, *arguments, status=0):
    done = subprocess.run([command, *map(str, arguments)], capture_output=True, text=True, check=False)
    assert done.returncode == status, done.stderr
    return done


def columns(text):
    """The columns of a CSV: numbers, NaN where empty, or else text."""

    def numbers(cells):
        try:
            return np.array([float(cell or "nan") for cell in cells])
        except ValueError:
            return np.array(cells)

    names, *rows = csv.reader(line for line in io.StringIO(text) if not line.startswith("#"))
    return {name: numbers(cells) for name, cells in zip(names, zip(*rows, strict=True), strict=True)}


def records(counts, sensor=PARSIVEL):
    """The time, rain rate, weather code and matrix in telegram order of each record."""
    for minute, matrix in enumerate(counts):
        flat = (matrix.T if sensor is PARSIVEL else matrix).ravel()
        code = "61" if matrix.any() else "00"
        yield START + timedelta(minutes=minute), f"{sensor.rain_rate(matrix):07.3f}", code, flat


def joined(values, separator):
    return "".join(f"{value:03d}{separator}" for value in values)


def dump(counts):
    return "".join(
        f"TYP OP4A\r\n01:{rate}\r\n03:{code}\r\n09:00060\r\n20:{time:%H:%M:%S}\r\n21:{time:%d.%m.%Y}\r\n"
        f"93:{joined(flat, ';')}\r\n99:;\r\n\x03\r\n\x00"
        for time, rate, code, flat in records(counts)
    )


def bracketed_dump(counts):
    return "".join(
        f"[{time}\n01:{rate}\n03:{code}\n20:01:02:03\n21:01.01.2000\n93:{joined(flat, ';')}]\n"
        for time, rate, code, flat in records(counts)
    )


def asdo(counts):
    lines = ["Date;Time;Intensity of precipitation (mm/h);Weather code SYNOP WaWa;Spectrum"]
    for time, rate, code, flat in records(counts):
        matrix = "".join(f"{count or ''};" for count in flat) if flat.any() else "ZERO"
        lines.append(
            f"{time:%d.%m.%Y;%H:%M:%S};{rate.replace('.', ',')};{code};<SPECTRUM>{matrix}</SPECTRUM>"
        )
    return "\r\n\r\n".join(lines)


def headed(counts, separator=";", stamp="%Y-%m-%d %H:%M:%S"):
    rows = [["datetime_utc", "rain rate [mm/h]", "wawa [METAR]", "wawa"]]
    rows[0] += [f"M_{cell // 32}_{cell % 32}" for cell in range(1024)]
    rows += [[f"{time:{stamp}}", rate, "-RA", code, *flat] for time, rate, code, flat in records(counts)]
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


def toa5(counts):
    head = '"TOA5","1","CR1000"\n"TIMESTAMP","RECORD","Intensity","Code4680","RowData"\n'
    head += '"TS","RN","","",""\n"","","Smp","Smp","Smp"\n'
    return head + "".join(
        f'"{time}",7,"{rate}","{code}","{joined(flat, ",")}"\n' for time, rate, code, flat in records(counts)
    )


def time_last(counts):
    return "".join(
        f"{rate},1,{code},x,y,{joined(flat, ',')}{time}\n" for time, rate, code, flat in records(counts)
    )


def quoted_arrays(counts):
    speeds = "00.000," * 32
    return "".join(
        f'"a","{time:%d-%m-%Y %H:%M:%S}","{rate}","{code}","{speeds}","{joined(flat, ",")}","0"\n'
        for time, rate, code, flat in records(counts)
    )


def commas_in_semicolons(counts):
    return "".join(
        f"{time:%Y%m%d;%H:%M:%S};{rate};{code};{joined(flat, ',')[:-1]}\n"
        for time, rate, code, flat in records(counts)
    )


def thies(counts, wrap="\x02{line}\r\n\x03", extra="", years_off=0):
    text = ""
    for time, rate, code, flat in records(counts, THIES):
        own = time.replace(year=time.year - years_off)
        line = f"00;1025;2.52;{own:%d.%m.%y;%H:%M:%S};00;00;NP   ;000.000;{code};{code};-RA  ;{rate};"
        line += "0;" * 66 + joined(flat, ";") + extra
        line += "{:02X};".format(-sum(f"\x02{line};\r\n\x03".encode()) % 256)
        text += wrap.format(line=line, time=time)
    return text


def netcdf(path, counts, name="raw_data", axes=("diameter_classes", "velocity_classes"), **series):
    """`counts` go in as they are. `series` are further variables, each a scalar or one value per record."""
    with netCDF4.Dataset(path, "w") as file:
        for axis, length in zip(("time", *axes), counts.shape, strict=True):
            file.createDimension(axis, length)
        file.createVariable(name, "i4", ("time", *axes))[:] = counts
        if "time_as_string" not in series:
            time = file.createVariable("time", "f4", ("time",))
            time.units = f"hours since {START:%Y-%m-%d} 00:00:00 +00:00"
            time[:] = START.hour + (START.minute + np.arange(len(counts))) / 60
        for key, values in series.items():
            values = np.asarray(values)
            along = (key,) if key in axes else ("time",) * values.ndim
            is_text = values.dtype.kind == "U"
            variable = file.createVariable(key, str if is_text else "f8", along)
            variable[...] = values.astype(object) if is_text else values
    return path
