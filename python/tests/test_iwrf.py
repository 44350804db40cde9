"""IWRF files with LROSE's defaults in them, and with damage."""

import struct

import numpy as np
import pytest
import radar_files as files
import splitrain

SCAN = files.simulate()
RAYS, GATES, PULSES = SCAN.iq.shape
PROCESSING, CALIBRATION, RVP8, FIRST_PULSE = 1, 3, 4, 5
# A pulse in the middle of ray 2.
HIT = FIRST_PULSE + 2 * PULSES + 20
JUNK = np.random.default_rng(0).bytes(777)


def changed(packet, fields):
    packet = bytearray(packet)
    for at, value in fields.items():
        struct.pack_into("<i" if isinstance(value, int) else "<f", packet, at, value)
    return bytes(packet)


def opened(folder, packets):
    (folder / "scan").write_bytes(b"".join(packets))
    return splitrain.open(folder / "scan")


def assert_rays(dataset, rays):
    np.testing.assert_array_equal(dataset["I"] + 1j * dataset["Q"], SCAN.iq[rays])
    np.testing.assert_allclose(dataset["azimuth"], SCAN.azimuth[rays])


@pytest.mark.parametrize("encoding", [1, 2])
@pytest.mark.parametrize(
    "damage",
    [
        pytest.param(lambda pulse: b"", id="lost"),
        pytest.param(lambda pulse: pulse[:300], id="cut in its samples"),
        pytest.param(lambda pulse: pulse[:30], id="cut in its header"),
        pytest.param(lambda pulse: JUNK, id="replaced by junk"),
        pytest.param(lambda pulse: pulse[:270] + JUNK, id="ends in junk"),
        pytest.param(lambda pulse: changed(pulse, {4: 1 << 20}), id="wrong length"),
        pytest.param(lambda pulse: changed(pulse, {96: 3 * files.PRT}), id="odd PRT"),
        pytest.param(lambda pulse: changed(pulse, {92: -9999.0}), id="no azimuth"),
        pytest.param(lambda pulse: changed(pulse, {88: -9999.0}), id="no elevation"),
        pytest.param(lambda pulse: changed(pulse, {24: 0}), id="no time"),
        pytest.param(lambda pulse: changed(pulse, {116: 9}), id="odd encoding"),
        pytest.param(lambda pulse: changed(pulse, {220: 60.0}), id="odd spacing"),
    ],
)
def test_a_bad_pulse_costs_its_own_ray(tmp_path, damage, encoding):
    packets = files.iwrf_packets(SCAN, encoding)
    packets[HIT] = damage(packets[HIT])
    with pytest.warns(Warning) as caught:
        assert_rays(opened(tmp_path, packets), [0, 1, 3, 4, 5])
    assert any("left out 1 ray" in str(warning.message) for warning in caught)


@pytest.mark.parametrize("place", [0, 2, HIT, FIRST_PULSE + RAYS * PULSES])
@pytest.mark.parametrize("junk", [JUNK, bytes(100), struct.pack("<ii", 0x12345678, 16) + bytes(8)], ids=len)
def test_junk_between_packets_costs_nothing(tmp_path, junk, place):
    packets = files.iwrf_packets(SCAN)
    packets.insert(place, junk)
    with pytest.warns(Warning, match="skipped damage in 1 place"):
        assert_rays(opened(tmp_path, packets), list(range(RAYS)))


def test_a_cut_file_keeps_its_whole_rays(tmp_path):
    packets = files.iwrf_packets(SCAN)
    with pytest.warns(Warning):
        assert_rays(opened(tmp_path, [*packets[:HIT], packets[HIT][:300]]), [0, 1])
    with pytest.raises(splitrain.DataError, match="cut short"):
        opened(tmp_path, [*packets[:20], packets[20][:300]])


def test_ranges_of_zero_give_way_to_the_processing_packet(tmp_path):
    for zeroed in [{216: 0.0}, {220: 0.0}, {216: 0.0, 220: 0.0}]:
        packets = files.iwrf_packets(SCAN)
        packets[PROCESSING] = changed(packets[PROCESSING], {92: 250.0, 96: 125.0})
        packets[FIRST_PULSE:] = [changed(pulse, zeroed) for pulse in packets[FIRST_PULSE:]]
        np.testing.assert_array_equal(opened(tmp_path, packets)["range"], SCAN.range)


def test_the_saturation_is_6_dbm_without_an_rvp8_packet(tmp_path):
    packets = files.iwrf_packets(SCAN, encoding=4)
    del packets[RVP8]
    with pytest.warns(Warning, match="6 dBm"):
        found = opened(tmp_path, packets)
    np.testing.assert_allclose(found["I"], SCAN.iq.real / 1000 * 10 ** (6 / 20), rtol=1e-3)


@pytest.mark.parametrize("constant", [68.0, -68.0])
def test_a_missing_dbz_at_1_km_follows_from_the_gain_and_the_constant(tmp_path, constant):
    packets = files.iwrf_packets(SCAN)
    packets[CALIBRATION] = changed(packets[CALIBRATION], {108: constant, 132: 40.0, 148: -9999.0})
    assert float(opened(tmp_path, packets)["radar_constant"]) == pytest.approx(68 - 40 + 1.5)


def test_a_magnetron_without_any_burst_phase_is_refused(tmp_path):
    packets = files.iwrf_packets(SCAN, phase_mode=2)
    packets[FIRST_PULSE:] = [changed(pulse, {172: -9999.0, 212: 0}) for pulse in packets[FIRST_PULSE:]]
    with pytest.raises(splitrain.DataError, match="burst phase"):
        opened(tmp_path, packets)


def test_the_calibrations_dielectric_factor_is_used(tmp_path):
    packets = files.iwrf_packets(SCAN)
    packets[CALIBRATION] = changed(packets[CALIBRATION], {276: 0.75})
    assert float(opened(tmp_path, packets)["dielectric_factor"]) == 0.75
