//! A campaign's rain and calibration, day by day.

use splitrain_core::AntennaLoss;

use crate::toolkit::{Axis, Colour, DAY, Figure, Marker, Panel, Series};

/// A day whose good or dry records cover less than this share of it is marked as a part.
const WHOLE_DAY: f64 = 0.9;

/// What is drawn of one day.
#[derive(Debug, Clone, Copy)]
pub struct CampaignDay {
    /// Its first instant, in seconds since 1970.
    pub start: f64,
    /// Its rain in mm; NaN where there is no total.
    pub rain: f64,
    /// The standard deviation of that.
    pub rain_sd: f64,
    /// The share of the day that good or dry records cover.
    pub coverage: f64,
    /// The mean over the records with good rain, if there are any.
    pub antenna_loss: Option<AntennaLoss>,
}

/// The rain of each of `days`, which are in order, its running sum, and the loss at the antenna.
pub fn campaign_figure(days: &[CampaignDay]) -> Figure {
    let start = days.first().map_or(0.0, |day| day.start);
    let end = days.last().map_or(0.0, |day| day.start) + DAY;
    let margin = 0.02 * (end - start);
    let panel = |up: Axis| Panel::new(Axis::time().limits(start - margin, end + margin), up);
    let from_zero = |label: &str| panel(Axis::linear(label).from(0.0));
    let noons: Vec<f64> = days.iter().map(|day| day.start + 0.5 * DAY).collect();
    let with_errors = |value: &dyn Fn(&CampaignDay) -> Option<(f64, f64)>, marker| {
        let values = |sds: f64| -> Vec<f64> {
            days.iter().map(|day| value(day).map_or(f64::NAN, |(mean, sd)| mean + sds * sd)).collect()
        };
        Series::points(&noons, &values(0.0), marker).error_bars(&values(-1.0), &values(1.0))
    };
    let rain_of = |is_whole: bool| {
        move |day: &CampaignDay| ((day.coverage >= WHOLE_DAY) == is_whole).then_some((day.rain, day.rain_sd))
    };
    let daily = from_zero("mm")
        .title("Rain of each day")
        .series(with_errors(&rain_of(true), Marker::Circle).colour(Colour::BLUE).label("whole day"))
        .series(with_errors(&rain_of(false), Marker::Square).colour(Colour::ORANGE).label("part of the day"));
    let add = |sum: &mut f64, day: &CampaignDay| {
        *sum += if day.rain.is_finite() { day.rain } else { 0.0 };
        Some(*sum)
    };
    let sums: Vec<f64> = days.iter().scan(0.0, add).collect();
    let accumulated =
        from_zero("mm").title("Rain so far").series(Series::line(&noons, &sums).marker(Marker::Circle));
    let losses = with_errors(&|day| day.antenna_loss.map(|loss| (loss.mean, loss.sd)), Marker::Circle);
    let mut calibration = panel(Axis::linear("dB"))
        .title("Calibration: how much the radar reads low in rain")
        .series(losses)
        .horizontal_line(0.0);
    if days.iter().all(|day| day.antenna_loss.is_none()) {
        calibration = calibration.note("No rain to learn it from");
    }
    Figure::new(1).frame_size(620.0, 130.0).panels([daily, accumulated, calibration]).caption(
        "Bars are one standard deviation. Only good records count, and nothing is filled in for gaps.",
    )
}
