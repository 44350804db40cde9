//! Round values along an axis, and their labels.

use jiff::Timestamp;

pub(crate) const DAY: f64 = 86_400.0;

pub(super) struct Ticks {
    pub(super) major: Vec<(f64, String)>,
    pub(super) minor: Vec<f64>,
}

/// `value` to six significant figures at most, with a true minus sign.
pub(super) fn number(value: f64) -> String {
    let scientific = format!("{value:.5e}");
    let text = match scientific.split_once('e') {
        Some((digits, power)) if value != 0.0 && !(1e-4..1e6).contains(&value.abs()) => {
            match digits.trim_end_matches('0').trim_end_matches('.') {
                "1" => format!("10^{{{power}}}"),
                digits => format!("{digits}×10^{{{power}}}"),
            }
        }
        _ => (scientific.parse().unwrap_or(value) + 0.0).to_string(),
    };
    text.replace('-', "−")
}

/// The least of 1, 2 or 5 times a power of ten that is no less than `least`.
pub(crate) fn round_step(least: f64) -> f64 {
    let decade = 10_f64.powf(least.log10().floor());
    [1.0, 2.0, 5.0].into_iter().map(|k| k * decade).find(|&step| step >= least).unwrap_or(10.0 * decade)
}

fn multiples((low, high): (f64, f64), step: f64) -> impl Iterator<Item = f64> {
    let first = (low / step - 1e-9).ceil();
    (0..1000).map(move |k| (first + f64::from(k)) * step + 0.0).take_while(move |&v| v <= high + 1e-9 * step)
}

pub(super) fn linear(ends: (f64, f64), count: f64) -> Ticks {
    let step = round_step((ends.1 - ends.0) / count);
    let decimals = (-step.log10() - 1e-9).ceil().max(0.0) as usize;
    let is_plain = (1e-4..1e6).contains(&ends.0.abs().max(ends.1.abs()));
    let label = |v: f64| if is_plain { format!("{v:.decimals$}").replace('-', "−") } else { number(v) };
    Ticks { major: multiples(ends, step).map(|value| (value, label(value))).collect(), minor: Vec::new() }
}

pub(super) fn logarithmic(ends: (f64, f64), count: f64) -> Ticks {
    let decades = (ends.1 / ends.0).log10();
    if decades < 0.8 {
        return linear(ends, count.min(6.0));
    }
    let powers = ends.0.log10().floor() as i32..=ends.1.log10().ceil() as i32;
    let at = |leading: &[f64], stride: i32| -> Vec<f64> {
        let powers = powers.clone().filter(|power| power % stride == 0);
        powers.flat_map(|power| leading.iter().map(move |k| k * 10_f64.powi(power))).collect()
    };
    let stride = (decades / count).ceil().max(1.0) as i32;
    let is_short = decades < 2.0 || 3.0 * decades <= count;
    let major = at(if is_short { &[1.0, 2.0, 5.0] } else { &[1.0] }, stride);
    let minor = at(if decades < 7.0 { &[1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0, 8.0, 9.0] } else { &[1.0] }, 1);
    let label = |value: f64| {
        if is_short || (ends.0 > 2e-4 && ends.1 < 5e4) {
            number(value)
        } else {
            format!("10^{{{}}}", number(value.log10().round()))
        }
    };
    Ticks { major: major.into_iter().map(|value| (value, label(value))).collect(), minor }
}

pub(super) fn time(ends: (f64, f64), count: f64) -> Ticks {
    let least = (ends.1 - ends.0) / count;
    let sixtieths = [1.0, 2.0, 5.0, 10.0, 15.0, 30.0];
    let mut clock_steps = (sixtieths.into_iter())
        .chain(sixtieths.map(|minutes| 60.0 * minutes))
        .chain([1.0, 2.0, 3.0, 6.0, 12.0].map(|hours| 3600.0 * hours));
    let step = match clock_steps.find(|&step| step >= least) {
        _ if least < 0.5 => round_step(least.max(1e-3)),
        Some(step) => step,
        None => DAY * round_step((least / DAY).max(1.0)),
    };
    let label = |seconds: f64| {
        let is_new_day = seconds % DAY == 0.0 && seconds > ends.0;
        let pattern = match step {
            _ if is_new_day && ends == (seconds - DAY, seconds) => "24:00",
            _ if ends.1 - ends.0 > 300.0 * DAY => "%Y-%m-%d",
            _ if step >= DAY || (is_new_day && step >= 3600.0) => "%-d %b",
            60.0.. => "%H:%M",
            1.0.. => "%H:%M:%S",
            _ => "%M:%S%.f",
        };
        utc(seconds, pattern)
    };
    Ticks { major: multiples(ends, step).map(|value| (value, label(value))).collect(), minor: Vec::new() }
}

/// The date of two times, or both dates.
pub(crate) fn dates((first, last): (f64, f64)) -> String {
    match (utc(first, "%Y-%m-%d"), utc(last, "%Y-%m-%d")) {
        (first, last) if first == last => first,
        (first, last) => format!("{first} to {last}"),
    }
}

/// The time `seconds` after 1970, written by a `strftime` pattern.
pub(crate) fn utc(seconds: f64, pattern: &str) -> String {
    let time = Timestamp::from_millisecond((seconds * 1e3).round() as i64);
    time.map_or_else(|_| number(seconds), |time| time.strftime(pattern).to_string())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(ticks: Ticks) -> Vec<String> {
        ticks.major.into_iter().map(|(_, label)| label).collect()
    }

    #[test]
    fn linear_labels_share_their_decimals_and_zero_has_no_sign() {
        assert_eq!(labels(linear((-0.45, 0.41), 5.0)), ["−0.4", "−0.2", "0.0", "0.2", "0.4"]);
        assert_eq!(labels(linear((-0.1, 2.0), 3.0)), ["0", "1", "2"]);
        assert_eq!(labels(linear((0.0, 2e7), 2.0)), ["0", "10^{7}", "2×10^{7}"]);
    }

    #[test]
    fn logarithmic_labels_thin_out_with_the_span() {
        assert_eq!(labels(logarithmic((0.1, 1.0), 6.0))[..4], ["0.1", "0.2", "0.5", "1"]);
        assert_eq!(labels(logarithmic((1e-12, 1.0), 3.0)), ["10^{−12}", "10^{−8}", "10^{−4}", "10^{0}"]);
    }

    #[test]
    fn time_labels_fall_on_the_clock() {
        let noon = 1_714_478_400.0;
        assert_eq!(labels(time((noon - 70.0, noon + 3500.0), 4.0)), ["12:00", "12:15", "12:30", "12:45"]);
        assert_eq!(labels(time((noon, noon + DAY), 2.0)), ["12:00", "1 May", "12:00"]);
        assert_eq!(labels(time((noon - 0.5 * DAY, noon + 0.5 * DAY), 2.0)), ["00:00", "12:00", "24:00"]);
        assert_eq!(dates((noon, noon + DAY)), "2024-04-30 to 2024-05-01");
    }
}
