//! Absorption by oxygen and water vapour, line by line: Recommendation ITU-R P.676-13, annex 1.
//!
//! Lines that add under 1 % below 300 GHz are left out.

use super::air::{Air, ZERO_CELSIUS};

/// The centre in GHz, then a1, a2, a3, a5 and a6 of the recommendation's table 1.
const OXYGEN: [[f64; 6]; 38] = [
    [50.474214, 0.975, 9.651, 6.690, 2.566, 6.850],
    [50.987745, 2.529, 8.653, 7.170, 2.246, 6.800],
    [51.503360, 6.193, 7.709, 7.640, 1.947, 6.729],
    [52.021429, 14.32, 6.819, 8.110, 1.667, 6.640],
    [52.542418, 31.24, 5.983, 8.580, 1.388, 6.526],
    [53.066934, 64.29, 5.201, 9.060, 1.349, 6.206],
    [53.595775, 124.6, 4.474, 9.550, 2.227, 5.085],
    [54.130025, 227.3, 3.800, 9.960, 3.170, 3.750],
    [54.671180, 389.7, 3.182, 10.37, 3.558, 2.654],
    [55.221384, 627.1, 2.618, 10.89, 2.560, 2.952],
    [55.783815, 945.3, 2.109, 11.34, -1.172, 6.135],
    [56.264774, 543.4, 0.014, 17.03, 3.525, -0.978],
    [56.363399, 1331.8, 1.654, 11.89, -2.378, 6.547],
    [56.968211, 1746.6, 1.255, 12.23, -3.545, 6.451],
    [57.612486, 2120.1, 0.910, 12.62, -5.416, 6.056],
    [58.323877, 2363.7, 0.621, 12.95, -1.932, 0.436],
    [58.446588, 1442.1, 0.083, 14.91, 6.768, -1.273],
    [59.164204, 2379.9, 0.387, 13.53, -6.561, 2.309],
    [59.590983, 2090.7, 0.207, 14.08, 6.957, -0.776],
    [60.306056, 2103.4, 0.207, 14.15, -6.395, 0.699],
    [60.434778, 2438.0, 0.386, 13.39, 6.342, -2.825],
    [61.150562, 2479.5, 0.621, 12.92, 1.014, -0.584],
    [61.800158, 2275.9, 0.910, 12.63, 5.014, -6.619],
    [62.411220, 1915.4, 1.255, 12.17, 3.029, -6.759],
    [62.486253, 1503.0, 0.083, 15.13, -4.499, 0.844],
    [62.997984, 1490.2, 1.654, 11.74, 1.856, -6.675],
    [63.568526, 1078.0, 2.108, 11.34, 0.658, -6.139],
    [64.127775, 728.7, 2.617, 10.88, -3.036, -2.895],
    [64.678910, 461.3, 3.181, 10.38, -3.968, -2.590],
    [65.224078, 274.0, 3.800, 9.960, -3.528, -3.680],
    [65.764779, 153.0, 4.473, 9.550, -2.548, -5.002],
    [66.302096, 80.40, 5.200, 9.060, -1.660, -6.091],
    [66.836834, 39.80, 5.982, 8.580, -1.680, -6.393],
    [67.369601, 18.56, 6.818, 8.110, -1.956, -6.475],
    [67.900868, 8.172, 7.708, 7.640, -2.216, -6.545],
    [68.431006, 3.397, 8.652, 7.170, -2.492, -6.600],
    [68.960312, 1.334, 9.650, 6.690, -2.773, -6.650],
    [118.750334, 940.3, 0.010, 16.64, -0.439, 0.079],
];
/// The centre in GHz, then b1 to b6 of its table 2. The last line stands for the continuum.
const VAPOUR: [[f64; 7]; 9] = [
    [22.235080, 0.1079, 2.144, 26.38, 0.76, 5.087, 1.00],
    [183.310087, 2.273, 0.668, 29.06, 0.77, 5.022, 0.85],
    [325.152888, 1.514, 1.541, 28.23, 0.64, 4.893, 0.74],
    [380.197353, 11.67, 1.048, 28.11, 0.54, 5.063, 0.89],
    [448.001085, 10.41, 1.405, 25.64, 0.66, 5.028, 0.67],
    [556.935985, 497.0, 0.159, 30.86, 0.69, 4.552, 1.00],
    [752.033113, 243.4, 0.396, 30.86, 0.68, 4.352, 0.84],
    [987.926764, 134.6, 0.257, 29.85, 0.68, 4.550, 0.90],
    [1780.0, 17506.0, 0.952, 196.3, 2.00, 24.15, 5.00],
];

impl Air {
    /// The one-way attenuation by its gases at `frequency` Hz, dB/km.
    pub fn absorption(&self, frequency: f64) -> f64 {
        let gigahertz = 1e-9 * frequency;
        let theta = 300.0 / (self.temperature + ZERO_CELSIUS);
        let vapour = self.vapour_pressure();
        let dry = self.pressure - vapour;
        let collisions = theta.powf(0.8);
        let line_shape = |centre: f64, width: f64, mixing: f64| {
            let wing = |offset: f64| (width - mixing * offset) / (offset * offset + width * width);
            gigahertz / centre * (wing(centre - gigahertz) + wing(centre + gigahertz))
        };
        let of_oxygen = OXYGEN.iter().map(|&[centre, a1, a2, a3, a5, a6]| {
            let strength = 1e-7 * a1 * dry * theta.powi(3) * (a2 * (1.0 - theta)).exp();
            let width = 1e-4 * a3 * (dry * collisions + 1.1 * vapour * theta);
            strength * line_shape(centre, width, 1e-4 * (a5 + a6 * theta) * self.pressure * collisions)
        });
        let of_vapour = VAPOUR.iter().map(|&[centre, b1, b2, b3, b4, b5, b6]| {
            let strength = 0.1 * b1 * vapour * theta.powf(3.5) * (b2 * (1.0 - theta)).exp();
            let width = 1e-4 * b3 * (dry * theta.powf(b4) + b5 * vapour * theta.powf(b6));
            strength * line_shape(centre, width, 0.0)
        });
        let debye_width = 5.6e-4 * self.pressure * collisions;
        let debye = 6.14e-5 * debye_width / (debye_width * debye_width + gigahertz * gigahertz);
        let nitrogen = 1.4e-12 * dry * theta.powf(1.5) / (1.0 + 1.9e-5 * gigahertz.powf(1.5));
        let continuum = gigahertz * dry * theta * theta * (debye + nitrogen);
        0.182 * gigahertz * (of_oxygen.chain(of_vapour).sum::<f64>() + continuum)
    }
}
