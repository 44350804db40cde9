//! How the air of a scene moves in each gate.

use super::contents::AirMotion;
use super::pattern::{Path, Purpose, RandomField, smooth_step};
use super::scene::{Scene, Updraught, WindField};

/// Seconds that a passing updraught takes to rise and to die down: a few hundred metres at the wind's speed.
const UPDRAUGHT_EDGE: f64 = 30.0;

/// The air of a scene, at any place and time.
pub(super) struct AirField {
    wind: WindField,
    updraught: Updraught,
    gusts: RandomField,
    draughts: RandomField,
    width: RandomField,
    /// Of the eastward and the northward wind, against height.
    layers: [RandomField; 2],
}

impl AirField {
    pub(super) fn new(scene: &Scene) -> Self {
        let Scene { seed, wind, updraught, rain, .. } = scene;
        let draughts = RandomField::smooth(*seed, Purpose::Draughts, wind.draught_length);
        Self {
            wind: wind.clone(),
            updraught: updraught.clone(),
            gusts: RandomField::smooth(*seed, Purpose::Gusts, wind.gust_length),
            draughts: draughts.evolving(*seed, Purpose::Draughts, wind.draught_duration),
            width: rain.random_field(*seed, Purpose::WindWidth),
            layers: [Purpose::EastwardLayers, Purpose::NorthwardLayers]
                .map(|purpose| RandomField::smooth(*seed, purpose, wind.layer_depth)),
        }
    }

    /// The steady wind over the radar towards east, north and up, at `height` m above the antenna.
    pub(super) fn steady_wind(&self, height: f64) -> [f64; 3] {
        let wind = &self.wind;
        let speed = wind.speed + wind.shear * height / 1e3;
        let (east, north) = (wind.direction + wind.veer * height / 1e3).to_radians().sin_cos();
        [-speed * east, -speed * north, wind.draught]
    }

    /// The air in each gate of a ray along the unit vector `beam`. The ray is `still` over the ground and
    /// `drifting` within the weather, and its gates lie at `heights` m above the antenna.
    pub(super) fn along(
        &self,
        still: &Path,
        drifting: &Path,
        heights: &[f64],
        beam: [f64; 3],
    ) -> Vec<AirMotion> {
        let wind = &self.wind;
        let [east, north, up] = beam;
        let gusts = self.gusts.along(drifting);
        let widths = self.width.shares_along(drifting);
        let draughts =
            if wind.draught_rms > 0.0 { self.draughts.along(still) } else { vec![0.0; still.gates] };
        let upward = Path { first: [0.0, 0.0, still.first[2]], step: [0.0, 0.0, still.step[2]], ..*still };
        let [eastward_layers, northward_layers] = self
            .layers
            .each_ref()
            .map(|layers| if wind.layering > 0.0 { layers.along(&upward) } else { vec![0.0; still.gates] });
        let (axis_east, axis_north) = wind.dilatation_axis.to_radians().sin_cos();
        let passing = self.updraught.at(still.elapsed);
        let motion = |(gate, &height): (usize, &f64)| {
            let steady: f64 = self.steady_wind(height).iter().zip(beam).map(|(a, b)| a * b).sum();
            let [x, y] = [0, 1].map(|axis| still.first[axis] + gate as f64 * still.step[axis]);
            let outflow = 0.5 * wind.divergence * (x * east + y * north);
            // The air is stretched along the axis of dilatation, and squeezed as much across it.
            let stretched = (x * axis_east + y * axis_north) * (east * axis_east + north * axis_north);
            let strain = 0.5 * wind.deformation * (2.0 * stretched - (x * east + y * north));
            let layered = wind.layering * (east * eastward_layers[gate] + north * northward_layers[gate]);
            let vertical = passing + wind.draught_rms * draughts[gate];
            let width = wind.width.at(widths[gate]);
            AirMotion {
                mean: steady + layered + wind.gusts * gusts[gate] + outflow + strain + up * vertical,
                width,
                skew_share: wind.skew_share,
                separation: wind.skew_offset * width,
            }
        };
        heights.iter().enumerate().map(motion).collect()
    }
}

impl Updraught {
    /// Its speed `elapsed` seconds after the first ray, m/s.
    fn at(&self, elapsed: f64) -> f64 {
        let edge = UPDRAUGHT_EDGE.min(self.duration);
        let risen_since = |time: f64| smooth_step(0.5 + (elapsed - time) / edge);
        self.speed * (risen_since(self.start) - risen_since(self.start + self.duration))
    }
}
