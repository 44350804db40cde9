//! The roles of a line's columns, from a header or from the user's field list.

use std::collections::BTreeMap;

use splitrain_core::disdrometer::Sensor;

use super::cells::{self, SEPARATORS};
use super::transcript::{CLASSES, Gatherer, Role, Transcript};
use super::zone::{self, Zone};

/// Column names, in lower case and without units, blanks and punctuation.
const NAMES: &[(Role, &[&str])] = &[
    (Role::Stamp, &["timestamp", "datetime", "dateandtime", "loggertime", "timelogger", "epoch", "unixtime"]),
    (Role::Date, &["date", "datum"]),
    (Role::Clock, &["time", "clock", "uhrzeit", "zeit"]),
    (Role::SensorDate, &["sensordate"]),
    (Role::SensorClock, &["sensortime"]),
    (
        Role::RainRate,
        &[
            "rainrate",
            "rainfallrate",
            "rainfallrate32bit",
            "rainintensity",
            "rainintensity32bit",
            "intensity",
            "intensityofprecipitation",
            "precipitationintensity",
            "precipitationrate",
            "preciprate",
            "1mintotalintensity",
        ],
    ),
    (
        Role::Code,
        &[
            "code",
            "wawa",
            "code4680",
            "synop4680",
            "synopwawa",
            "weathercode",
            "weathercodewawa",
            "weathercodesynopwawa",
            "weathercodesynop4680",
            "1minsynop4680",
        ],
    ),
    (Role::Interval, &["interval", "sampleinterval", "samplinginterval", "timeinterval"]),
    (Role::Status, &["status", "sensorstatus", "opticsstatus", "statesensor"]),
    (Role::Concentrations, &["fieldn", "rawdropconcentration"]),
    (Role::Speeds, &["fieldv", "rawdropaveragevelocity"]),
    (
        Role::Counts(Sensor::Parsivel),
        &[
            "counts",
            "spectrum",
            "spektrum",
            "rowdata",
            "rawdata",
            "dataraw",
            "rawdropnumber",
            "rawspectrum",
            "matrix",
        ],
    ),
    (Role::Counts(Sensor::Thies), &["thiescounts"]),
];

/// The role of each column, or of each run of columns that holds an array.
#[derive(Debug, Clone, PartialEq)]
pub(super) struct Layout {
    roles: Vec<Role>,
    pub sensor: Sensor,
    /// What the names of the time's columns say.
    pub zone: Option<Zone>,
}

impl Layout {
    /// From a list such as `time,01,skip*3,93`. The error says what is wrong with it.
    pub fn of_list(list: &str) -> Result<Self, String> {
        let mut roles = Vec::new();
        for item in list.split([',', ';', ' ']).filter(|item| !item.is_empty()) {
            let (name, times) = item.split_once('*').unwrap_or((item, "1"));
            let role = match (name.to_lowercase().as_str(), name.parse()) {
                ("...", _) => Some(Role::Rest),
                ("skip" | "-" | "_" | "none", _) => Some(Role::Skip),
                (_, Ok(number @ 1..=99)) => Some(Role::of_field(number)),
                _ => role_of(name),
            };
            let (Some(role), Ok(times @ 1..=10_000)) = (role, times.parse::<usize>()) else {
                return Err(format!(
                    "{} is not a field; use Parsivel field numbers, time, date, rain_rate, code, interval, counts, \
                     thies_counts, skip, skip*N or ...",
                    cells::quote(item)
                ));
            };
            if role != Role::Skip && (times > 1 || roles.contains(&role)) {
                return Err(format!(
                    "{} stands more than once; name it once, and an array as one field",
                    cells::quote(name)
                ));
            }
            roles.extend(std::iter::repeat_n(role, times));
        }
        Self::new(roles)
            .ok_or_else(|| "the list lacks the time or the matrix; name `time` (or 21 and 20) and 93".into())
    }

    /// The layout and the separator, if `line` is a header that names a time and a matrix.
    pub fn of_header(line: &str) -> Option<(Self, char)> {
        // Most lines are records, and this spares looking at each of their thousand cells.
        let lower = line.to_ascii_lowercase();
        if !["time", "dat", "zeit", "clock", "epoch", "field"].iter().any(|word| lower.contains(word)) {
            return None;
        }
        SEPARATORS.into_iter().find_map(|separator| {
            let names = names_in(line, separator);
            let mut layout = Self::new(roles_of(&names))?;
            let name_of = |role: Role| Some(names[layout.roles.iter().position(|&other| other == role)?]);
            let clocks =
                [&[Role::Stamp][..], &[Role::Clock, Role::Date], &[Role::SensorClock, Role::SensorDate]];
            let used =
                clocks.into_iter().find(|roles| roles.iter().any(|role| layout.roles.contains(role)))?;
            layout.zone = used.iter().find_map(|&role| Zone::in_name(name_of(role)?));
            Some((layout, separator))
        })
    }

    /// Whether `line` is a header that names a time, whatever else it lacks.
    pub fn names_a_time(line: &str) -> bool {
        SEPARATORS[..4]
            .iter()
            .map(|&separator| roles_of(&names_in(line, separator)))
            .any(|roles| roles.len() > 1 && roles.iter().any(|role| role.is_time()))
    }

    fn new(roles: Vec<Role>) -> Option<Self> {
        let single = roles.iter().filter(|role| matches!(role, Role::Count(_))).count();
        let mut whole = roles
            .iter()
            .filter_map(|role| if let Role::Counts(sensor) = role { Some(*sensor) } else { None });
        let sensor = Sensor::with_cells(single).or_else(|| whole.next())?;
        (whole.next().is_none() && roles.iter().any(|role| role.is_time())).then_some(Self {
            roles,
            sensor,
            zone: None,
        })
    }

    /// Whether some columns are passed over without being counted.
    pub fn has_rest(&self) -> bool {
        self.roles.contains(&Role::Rest)
    }

    /// Reads the cells of one line.
    pub fn read(&self, all: &[&str]) -> Result<Transcript, String> {
        let filled = all.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1);
        let too_few = || format!("the line ends early, after {filled} columns");
        let width = |role: Role, cell: Option<&&str>| {
            let is_one_cell = cell.is_some_and(|cell| cells::list(cell).is_some());
            role.array_length().filter(|_| !is_one_cell).unwrap_or(1)
        };
        let rest = self.roles.iter().position(|&role| role == Role::Rest);
        let (before, after) = self.roles.split_at(rest.unwrap_or(self.roles.len()));
        let mut taken = Vec::with_capacity(self.roles.len());
        let mut left = if after.len() > 1 { &all[..filled] } else { all };
        for &role in before {
            taken.push((role, left.split_off(..width(role, left.first())).ok_or_else(too_few)?));
        }
        for &role in after.iter().skip(1).rev() {
            let start = left.len().checked_sub(width(role, left.last())).ok_or_else(too_few)?;
            taken.push((role, left.split_off(start..).ok_or_else(too_few)?));
        }
        if rest.is_none() && left.iter().any(|cell| !cell.is_empty()) {
            return Err(format!("the line has {filled} columns, where {} are named", all.len() - left.len()));
        }
        let mut gatherer = Gatherer::default();
        for (role, cells) in taken {
            match cells {
                [cell] => gatherer.take(role, cell)?,
                _ => gatherer.take_array(role, cells)?,
            }
        }
        Ok(Transcript { zone: self.zone.clone(), ..gatherer.finish()? })
    }
}

fn role_of(name: &str) -> Option<Role> {
    let name = name.split(['[', '(']).next().unwrap_or(name).to_lowercase();
    let named = |name: &str| NAMES.iter().find(|(_, names)| names.contains(&name)).map(|&(role, _)| role);
    let zoned =
        Zone::in_name(&name).and_then(|_| named(&zone::without_zone(&name))).filter(|role| role.is_time());
    let name: String = name.chars().filter(char::is_ascii_alphanumeric).collect();
    let name = ["utc", "mmh"].into_iter().find_map(|suffix| name.strip_suffix(suffix)).unwrap_or(&name);
    let field = || Some(Role::of_field(name.strip_prefix("field")?.parse().ok()?));
    named(name).or(zoned).or_else(field)
}

fn names_in(header: &str, separator: char) -> Vec<&str> {
    let mut names = cells::split(header.trim_start_matches(['#', ' ']), separator);
    while names.pop_if(|name| name.is_empty()).is_some() {}
    names
}

/// The role of each name in a header. Numbered columns such as `M_3_17` or `N(4)` are put in the order of their numbers.
fn roles_of(names: &[&str]) -> Vec<Role> {
    let mut families = BTreeMap::<String, Vec<(Vec<u32>, usize)>>::new();
    for (column, name) in names.iter().enumerate() {
        let numbers = name.split(|c: char| !c.is_ascii_digit()).filter_map(|run| run.parse().ok()).collect();
        let stem = name.to_lowercase().chars().filter(char::is_ascii_alphabetic).collect();
        families.entry(stem).or_default().push((numbers, column));
    }
    let mut roles = vec![Role::Skip; names.len()];
    let mut singles = Vec::new();
    for (stem, mut members) in families {
        members.sort();
        let is_numbered = !stem.is_empty() && members.is_sorted_by(|a, b| a.0 < b.0);
        let role: fn(usize) -> Role = match members.len() {
            cells if is_numbered && Sensor::with_cells(cells).is_some() => Role::Count,
            CLASSES if is_numbered && matches!(stem.as_str(), "n" | "nd" | "fieldn") => Role::Concentration,
            // Part of an array is not the array, whatever its name.
            16.. if stem != "field" => continue,
            _ => {
                singles.extend(members.iter().map(|&(_, column)| column));
                continue;
            }
        };
        members.iter().enumerate().for_each(|(index, &(_, column))| roles[column] = role(index));
    }
    // Of names that differ only in their brackets, such as `wawa` and `wawa [METAR]`, the shortest is meant.
    // Of times in several zones, that in UTC is meant, and one in an unknown zone serves only if there is no other.
    let zone_of = |column: usize| Zone::in_name(names[column]);
    let is_local = |column: usize| matches!(zone_of(column), Some(Zone::Local(_)));
    let is_clock = |column: usize| matches!(role_of(names[column]), Some(Role::Stamp | Role::Clock));
    if singles.iter().any(|&column| is_clock(column) && !is_local(column)) {
        singles.retain(|&column| !(is_local(column) && role_of(names[column]).is_some_and(Role::is_time)));
    }
    singles.sort_by_cached_key(|&column| {
        (zone_of(column) != Some(Zone::Offset(0.0)), names[column].len(), column)
    });
    for column in singles {
        roles[column] = role_of(names[column]).filter(|role| !roles.contains(role)).unwrap_or(Role::Skip);
    }
    roles
}
