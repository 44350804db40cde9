//! The flags that say when to retrieve, and what to write.

use std::time::Duration;

use crate::job::{Outputs, Overwrite};

#[derive(clap::Args)]
#[command(about = None, long_about = None)]
pub(super) struct Conduct {
    /// Keep one product for each day in UTC, OUT/YYYYMMDD.nc, in place of one for each file
    #[arg(long)]
    pub(super) daily: bool,
    /// Seconds for which a file must stay unchanged before it is read
    #[arg(long, value_name = "S", default_value = "2", value_parser = seconds)]
    pub(super) settle: Duration,
    /// Seconds for which a file that is cut short or growing may stay unchanged before it is taken as it is
    #[arg(long, value_name = "S", default_value = "60", value_parser = seconds)]
    pub(super) patience: Duration,
    /// Log one JSON object a line
    #[arg(long)]
    pub(super) json: bool,
    /// Also keep a picture of every scan
    #[arg(long)]
    plot: bool,
    /// Write compressed netCDF-4 in place of netCDF-3
    #[arg(long)]
    compress: bool,
    /// Stop when the files that are there have been dealt with; the status is 1 if any failed
    #[arg(long)]
    pub(super) once: bool,
    #[command(flatten)]
    pub(super) overwrite: Overwrite,
}

impl Conduct {
    pub(super) fn outputs(&self) -> Outputs {
        Outputs { plot: self.plot, compress: self.compress, skip_done: true, force: self.overwrite.force }
    }
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    let seconds = text.parse().ok().filter(|seconds| (0.0..=1e6).contains(seconds));
    seconds.map(Duration::from_secs_f64).ok_or("give seconds from 0 to 1000000")
}
