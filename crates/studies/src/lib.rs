//! The simulation studies of splitrain. A [`StudyRequest`] names one with its settings, and gives
//! [`StudyReport`]s: tables, figures and a summary.
//!
//! ```
//! use splitrain_studies::StudyRequest;
//!
//! let request = StudyRequest::from_arguments(["records", "--values", "16", "--trials", "20"])?;
//! request.run(&mut |_| true, &mut |report| {
//!     assert_eq!(report.tables[0].0, "records");
//!     Ok(())
//! })?;
//! # Ok::<(), anyhow::Error>(())
//! ```

#![deny(missing_docs)]

mod clutter;
mod decay;
mod identifiability;
mod numbers;
mod point;
mod real_rain;
mod report;
mod request;
mod run;
mod scorecard;
mod sites;
mod sweep;
mod text;

pub use report::StudyReport;
pub use request::StudyRequest;
