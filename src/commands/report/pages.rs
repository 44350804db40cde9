//! The HTML of a report. It needs no script, server or network.

use jiff::civil::Date;

use super::campaign::{Campaign, DaySummary};
use crate::job::{Day, QuotedTotal};

pub(super) const INDEX: &str = "index.html";
pub(super) const OVERVIEW: &str = "campaign.png";
const STYLE: &str = include_str!("style.css");
/// The mm from which a day in the calendar takes each darker blue.
const SHADES: [f64; 3] = [0.05, 2.0, 10.0];

pub(super) fn page_of(day: Day) -> String {
    day.name() + ".html"
}

/// Not the name of a day's product, beside which `retrieve --plot` may have drawn.
pub(super) fn picture_of(day: Day) -> String {
    day.name() + "_quicklook.png"
}

/// `text` as it must be written to stay text, between tags or in an attribute.
fn escaped(text: &str) -> String {
    let entities = [('&', "&amp;"), ('<', "&lt;"), ('>', "&gt;"), ('"', "&quot;"), ('\'', "&#39;")];
    entities
        .into_iter()
        .fold(text.replace(char::is_control, " "), |text, (sign, entity)| text.replace(sign, entity))
}

fn page(title: &str, body: &str) -> String {
    let title = escaped(title);
    let version = env!("CARGO_PKG_VERSION");
    format!(
        "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n\
         <meta name=\"generator\" content=\"splitrain {version}\">\n\
         <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
         <title>{title}</title>\n<style>\n{STYLE}</style>\n</head>\n<body>\n{body}\n\
         <footer>Made by splitrain {version}. Days are in UTC. Coverage is the share of a day's 24 hours that good or \
         dry records cover; nothing is filled in for the rest.</footer>\n</body>\n</html>\n"
    )
}

fn list(items: &[String]) -> String {
    format!("<ul>{}</ul>", items.iter().map(|item| format!("<li>{}</li>", escaped(item))).collect::<String>())
}

fn picture(file: &str, link: &str, description: &str) -> String {
    format!("<a href=\"{link}\"><img src=\"{file}\" alt=\"{description}\" loading=\"lazy\"></a>")
}

fn coverage(summary: &DaySummary) -> String {
    match 100.0 * summary.figures.coverage {
        _ if summary.quoted.is_none() => "–".into(),
        percent if percent > 0.0 && percent < 1.0 => "&lt;1&nbsp;%".into(),
        percent => format!("{percent:.0}&nbsp;%"),
    }
}

/// The day's total and coverage, in a sentence.
fn total(summary: &DaySummary) -> String {
    let Some(QuotedTotal { height, total }) = &summary.quoted else {
        return "No total: it takes several records of a calibrated, fixed beam.".into();
    };
    let amount = match total.amount {
        amount if amount.is_finite() => format!("<b>{amount:.2} ± {:.2} mm</b>", total.amount_sd),
        _ => "No good or dry record".into(),
    };
    let flagged = match total.flagged_amount {
        amount @ 0.005.. => format!(" Flagged records would add {amount:.2} mm."),
        _ => String::new(),
    };
    format!("{amount} at {height:.0} m above the antenna; coverage {}.{flagged}", coverage(summary))
}

fn cell(date: Date, days: &[DaySummary]) -> String {
    let number = date.day();
    let Some(summary) = days.iter().find(|summary| summary.day.date() == date) else {
        return format!("<td class=\"none\">{number}</td>");
    };
    let rain = summary.figures.rain;
    let shade = SHADES.iter().filter(|&&least| rain >= least).count();
    let amount = if rain.is_finite() { format!("{rain:.1}") } else { "–".into() };
    let mark = if summary.warnings.is_empty() { "" } else { " <span title=\"warnings\">!</span>" };
    let link = page_of(summary.day);
    format!(
        "<td class=\"shade{shade}\"><a href=\"{link}\">{number}{mark}<b>{amount}</b><small>{}</small></a></td>",
        coverage(summary)
    )
}

/// The calendar of the month that starts on `first`.
fn month(first: Date, days: &[DaySummary]) -> String {
    let mut cells = vec!["<td></td>".to_owned(); first.weekday().to_monday_zero_offset() as usize];
    let dates = first.series(jiff::Span::new().days(1)).take(first.days_in_month() as usize);
    cells.extend(dates.map(|date| cell(date, days)));
    let weeks: String = cells.chunks(7).map(|week| format!("<tr>{}</tr>\n", week.concat())).collect();
    let names =
        ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"].map(|name| format!("<th>{name}</th>")).concat();
    format!("<table>\n<caption>{}</caption>\n<tr>{names}</tr>\n{weeks}</table>\n", first.strftime("%B %Y"))
}

fn card(summary: &DaySummary) -> String {
    let date = summary.day.date();
    let link = page_of(summary.day);
    let warnings = match summary.warnings.len() {
        0 => String::new(),
        count => {
            format!("<details><summary>{count} warning(s)</summary>{}</details>", list(&summary.warnings))
        }
    };
    let quicklook = picture(&picture_of(summary.day), &link, &format!("Quicklook of {date}"));
    format!(
        "<article>\n<h3><a href=\"{link}\">{date}</a></h3>\n<p>{}</p>\n{warnings}\n{quicklook}\n</article>\n",
        total(summary)
    )
}

/// The first page. `days` are in order, and there is at least one.
pub(super) fn index(title: &str, days: &[DaySummary], campaign: &Campaign) -> String {
    let first = days[0].day.date();
    let last = days[days.len() - 1].day.date();
    let totals: Vec<f64> =
        days.iter().map(|summary| summary.figures.rain).filter(|rain| rain.is_finite()).collect();
    let rain = if totals.is_empty() {
        String::new()
    } else {
        format!(", <b>{:.1} mm</b> of rain", totals.iter().sum::<f64>())
    };
    let simulated = if campaign.is_simulated { " The data are simulated." } else { "" };
    let mut body = format!(
        "<h1>{}</h1>\n<p>{first} to {last}: {} day(s) with records{rain}.{simulated}</p>\n",
        escaped(title),
        days.len()
    );
    if !campaign.left_out.is_empty() {
        body += &format!("<h2>Left out</h2>\n{}\n", list(&campaign.left_out));
    }
    let mut months: Vec<Date> = days.iter().map(|summary| summary.day.date().first_of_month()).collect();
    months.dedup();
    let calendars: String = months.into_iter().map(|first| month(first, days)).collect();
    let overview = picture(OVERVIEW, OVERVIEW, "The rain and the calibration through time");
    let cards: String = days.iter().map(card).collect();
    body += &format!(
        "<h2>Calendar</h2>\n<p>Each day shows its rain in mm and its coverage; ! marks warnings. Hatched days have no records.</p>\n\
         <div class=\"grid\">\n{calendars}</div>\n<h2>Rain and calibration</h2>\n{overview}\n\
         <h2>Days</h2>\n<div class=\"grid\">\n{cards}</div>"
    );
    page(title, &body)
}

/// The page of the day at `index` in `days`.
pub(super) fn day(title: &str, days: &[DaySummary], index: usize) -> String {
    let summary = &days[index];
    let date = summary.day.date();
    let link = |other: Option<&DaySummary>, before: &str, after: &str| {
        other.map_or(String::new(), |other| {
            format!("<a href=\"{}\">{before}{}{after}</a>", page_of(other.day), other.day.date())
        })
    };
    let earlier = link(index.checked_sub(1).map(|earlier| &days[earlier]), "← ", "");
    let later = link(days.get(index + 1), "", " →");
    let calibration = summary.figures.antenna_loss.map_or(String::new(), |loss| {
        format!(" In rain the radar reads low by {:.1} ± {:.1} dB.", loss.mean, loss.sd)
    });
    let warnings = if summary.warnings.is_empty() { "<p>None.</p>".into() } else { list(&summary.warnings) };
    let file = picture_of(summary.day);
    let body = format!(
        "<nav>{earlier} <a href=\"{INDEX}\">Calendar</a> {later}</nav>\n<h1>{}, {date}</h1>\n<p>{}{calibration}</p>\n{}\n\
         <h2>Warnings</h2>\n{warnings}\n<details><summary>{} product(s)</summary>{}</details>",
        escaped(title),
        total(summary),
        picture(&file, &file, &format!("Quicklook of {date}")),
        summary.files.len(),
        list(&summary.files)
    );
    page(&format!("{title}, {date}"), &body)
}
