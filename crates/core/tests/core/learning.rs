//! The day's rain and air, learnt from the record.

use splitrain_core::{Field, Flag};

use crate::trial::{Trial, ZENITH, assert_within, simulate};

const PPI: &str = "radar.output = 'spectra'; radar.averages = 62; radar.pulses = 50; radar.window = 'sine'; \
                   scan.rays = 60; scan.gates = 24; scan.gate_spacing = 60";

#[test]
fn rain_far_from_the_climate_is_retrieved_within_its_error_bars() {
    for (kind, departure) in
        [("drizzle", -0.9..-0.15), ("maritime", -0.35..-0.05), ("few-large-drops", 0.2..0.9)]
    {
        let record = format!("{ZENITH}; rain.pattern = 'falling'; wind.draught_rms = 0.7");
        for scan in [record.as_str(), PPI] {
            let trial = Trial::new(&format!("{scan}; rain.kinds = ['{kind}']"), "");
            assert_within!(trial.good(), 0.9.., (kind, scan));
            assert_within!(trial.rmse(Field::FallVelocity), ..0.45, (kind, scan));
            assert_within!(trial.rmse(Field::MedianVolumeDiameter), ..0.17, (kind, scan));
            assert_within!(
                trial.beyond_three(Field::FallVelocity, Field::FallVelocitySd),
                ..0.05,
                (kind, scan)
            );
            assert_within!(trial.average(Field::RainDeparture), departure.clone(), (kind, scan));
        }
    }
}

#[test]
fn calm_air_gives_nearly_the_still_air_answer_and_a_passing_updraught_shows() {
    let calm =
        format!("{ZENITH}; rain.pattern = 'falling'; rain.kinds = ['stratiform']; wind.draught_rms = 0.1");
    let truth = simulate(&calm);
    let (learnt, free) = (Trial::of(&truth, ""), Trial::of(&truth, "wind = 'free'"));
    assert_within!(learnt.rmse(Field::FallVelocity), ..0.18);
    assert_within!(learnt.average(Field::FallVelocitySd) / free.average(Field::FallVelocitySd), ..0.7);

    let mut passing = Trial::new(&format!("{calm}; updraught.speed = 1.5; updraught.start = 500"), "");
    passing.select(|ray, _, _| (51..67).contains(&ray));
    assert_within!(passing.bias(Field::RadialWind) / 1.5, -0.2..0.1);
    assert_within!(passing.good(), 0.9..);
}

#[test]
fn a_broad_gust_is_not_taken_for_unusual_rain() {
    let scene = format!("{PPI}; rain.kinds = ['stratiform']; rain.length = 1500")
        .replace("gate_spacing = 60", "gate_spacing = 150");
    for length in [150, 1000] {
        let truth = simulate(&format!("{scene}; wind.gusts = 0.9; wind.gust_length = {length}"));
        let (learnt, free) = (Trial::of(&truth, ""), Trial::of(&truth, "wind = 'free'"));
        assert_within!(learnt.rmse(Field::FallVelocity) / free.rmse(Field::FallVelocity), ..0.9, length);
        assert_within!(learnt.beyond_three(Field::FallVelocity, Field::FallVelocitySd), ..0.01, length);
    }
}

#[test]
fn a_calibration_error_is_taken_up_by_the_departure() {
    let record =
        format!("{ZENITH}; rain.pattern = 'falling'; rain.kinds = ['stratiform']; wind.draught_rms = 0.5");
    let right = Trial::new(&record, "");
    let low = Trial::new(&format!("{record}; receiver.calibration_error = -5"), "");
    assert_within!(low.rmse(Field::FallVelocity), ..0.4);
    assert_within!(low.average(Field::RainDeparture) - right.average(Field::RainDeparture), 0.07..0.25);
}

#[test]
fn a_single_gate_has_wider_error_bars_than_a_record() {
    let rain = "rain.eta = 3; rain.median_volume_diameter = 1.3; rain.normalized_intercept = 5e3; wind.draught_rms = 0.3";
    let record = Trial::new(&format!("{ZENITH}; {rain}"), "");
    let gate = Trial::new(
        &format!("{}; {rain}", ZENITH.replace("rays = 120", "rays = 1").replace("gates = 15", "gates = 1")),
        "",
    );
    assert_within!(gate.average(Field::FallVelocitySd) / record.average(Field::FallVelocitySd), 1.2..);
}

#[test]
fn steady_lift_widens_the_error_bars_and_is_warned_of() {
    let record =
        format!("{ZENITH}; rain.pattern = 'falling'; rain.kinds = ['stratiform']; wind.draught_rms = 0.3");
    let still = Trial::new(&record, "");
    let lifted = simulate(&format!("{record}; wind.draught = 1.3"));
    let (learnt, free) = (Trial::of(&lifted, ""), Trial::of(&lifted, "wind = 'free'"));
    assert!(learnt.warns_of("disagree") && !still.warns_of("disagree") && !free.warns_of("disagree"));
    assert_within!(learnt.average(Field::FallVelocitySd) / still.average(Field::FallVelocitySd), 1.3..);
    assert_within!(learnt.beyond_three(Field::FallVelocity, Field::FallVelocitySd), ..0.05);
    assert_within!(free.bias(Field::RadialWind), -0.3..0.3);
}

#[test]
fn what_cannot_be_rain_is_never_good() {
    for (error, n0) in [(50, 8000), (-50, 800)] {
        let trial =
            Trial::new(&format!("{ZENITH}; rain.n0 = {n0}; receiver.calibration_error = {error}"), "");
        assert_within!(trial.flagged(Flag::NotRain), 1.0..=1.0, error);
        assert!(trial.warns_of("--radar-constant"), "{error}");
    }
}
