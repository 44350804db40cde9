//! The paper's map of the radar and the sites.

use splitrain_core::site::{SiteReport, Track};

use crate::toolkit::{Axis, Colour, Figure, Legend, Marker, Panel, Series, range_rings};

/// The least reach of the map in km, for a site that is under the radar's own beam.
const LEAST_REACH: f64 = 0.1;

/// The radar and each site, with north up and rings of distance.
pub fn site_map(report: &SiteReport) -> Figure {
    let place = |track: &Track| (track.offset.0 / 1e3, track.offset.1 / 1e3);
    let furthest =
        report.tracks().iter().map(place).map(|(east, north)| east.hypot(north)).fold(LEAST_REACH, f64::max);
    let reach = 1.25 * furthest;
    let axis = |label: &str| Axis::linear(label).limits(-reach, reach);
    let axes = Panel::new(axis("East of radar (km)"), axis("North of radar (km)")).legend(Legend::Below);
    let radar = match report.radar_position {
        Some((latitude, longitude)) => format!("radar, {}", degrees(latitude, longitude)),
        None => "radar".into(),
    };
    let mut panel = range_rings(reach).fold(axes, Panel::guide_curve).series(
        Series::points(&[0.0], &[0.0], Marker::Triangle)
            .marker_radius(6.0)
            .colour(Colour::BLACK)
            .label(radar),
    );
    // A site that is given by its range along the beam lies elsewhere for each sweep.
    let mut tracks: Vec<&Track> = report.tracks().iter().collect();
    tracks.dedup_by(|a, b| a.site.name == b.site.name && a.offset == b.offset);
    for (index, &track) in tracks.iter().enumerate() {
        let (east, north) = place(track);
        let is_alone = tracks.iter().filter(|other| other.site.name == track.site.name).count() == 1;
        let name = if is_alone { &track.site.name } else { &track.label };
        let azimuth = east.atan2(north).to_degrees().rem_euclid(360.0);
        let label = format!("{name}, {:.2} km at {azimuth:.0}°", east.hypot(north));
        let marker = if track.site.disdrometer.is_some() { Marker::Square } else { Marker::Circle };
        panel = panel
            .guide_curve(Series::line(&[0.0, east], &[0.0, north]).colour(Colour::nth(index)).width(0.7))
            .series(
                Series::points(&[east], &[north], marker)
                    .marker_radius(4.5)
                    .colour(Colour::nth(index))
                    .label(label),
            )
            .text(east, north, name);
    }
    Figure::new(1)
        .frame_size(400.0, 400.0)
        .title("Radar and sites")
        .simulated(report.simulated)
        .panel(panel)
        .caption("A square is a site with a disdrometer. Distances are along the ground.")
}

fn degrees(latitude: f64, longitude: f64) -> String {
    let longitude = (longitude + 180.0).rem_euclid(360.0) - 180.0;
    let (north, east) = (if latitude < 0.0 { 'S' } else { 'N' }, if longitude < 0.0 { 'W' } else { 'E' });
    format!("{:.4}° {north}, {:.4}° {east}", latitude.abs(), longitude.abs())
}
