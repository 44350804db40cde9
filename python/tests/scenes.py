"""Simulated profilers for the tests of the path, the atmosphere and the types of echo."""

import gzip
import subprocess
import sys

import numpy as np
import splitrain

SPEED_OF_LIGHT = 299_792_458


def profiler(frequency=24.23e9, nyquist=12.0, **sections):
    """Twenty minutes of spectra from the zenith, with the truth. Each of `sections` changes some keys."""
    scene = {
        "radar": {
            "frequency": frequency,
            "prt": SPEED_OF_LIGHT / frequency / (4 * nyquist),
            "pulses": 64,
            "output": "spectra",
            "averages": 57,
            "window": "hann",
        },
        "scan": {
            "mode": "fixed",
            "elevation": 90.0,
            "rays": 60,
            "ray_time": 20.0,
            "gates": 16,
            "first_range": 200.0,
            "gate_spacing": 100.0,
        },
        "wind": {"gusts": 0.0, "draught_rms": 0.3, "width": [0.2, 0.5]},
        "rain": {"pattern": "falling", "oblate": True},
    }
    return splitrain.simulate(
        **{name: scene.get(name, {}) | sections.get(name, {}) for name in scene | sections}
    )


def rms(values):
    return float(np.sqrt(np.nanmean(np.square(values))))


def is_type(product, name):
    """Where `echo_type` has the value that its CF attributes give for `name`."""
    field = product.echo_type
    return (field == field.flag_values[field.flag_meanings.split().index(name)]).values


def has_flag(product, name):
    field = product.quality_flag
    return field.values & field.flag_masks[field.flag_meanings.split().index(name)] != 0


def mrr2_records(shared, part):
    """The bytes of a slice of the measured MRR-2 hour's records, which have 67 lines each."""
    with gzip.open(shared / "data/mrr2/0308.raw.gz") as file:
        return b"".join(file.readlines()[67 * (part.start or 0) : 67 * part.stop])


def run_case(shared, script, folder, *arguments):
    """Runs a script that cuts a reference case from the measured files into `folder`."""
    subprocess.run([sys.executable, shared / "cases/profilers" / script, *arguments], cwd=folder, check=True)
