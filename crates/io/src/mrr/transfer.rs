//! The MRR-PRO's transfer function, which some files hold squeezed into their lower gates.

use super::instrument::is_transfer;
use crate::Result;
use crate::dataset::Variable;

/// What is left of a squeezed function fills at least this share of the gates.
const LEAST_SHARE: f64 = 0.25;

/// The receiver's gain at each gate, from the `stored` values of `variable`. It is NaN where it cannot be known.
pub(super) fn repaired(variable: &Variable, stored: &[f64], warnings: &mut Vec<String>) -> Result<Vec<f64>> {
    let gates = stored.len();
    let sound = stored.iter().skip(1).filter(|&&gain| is_transfer(gain)).count();
    let kept = 1 + stored.iter().skip(1).take_while(|&&gain| is_transfer(gain)).count();
    if kept == gates {
        return Ok(stored.to_vec());
    } else if (sound as f64) < LEAST_SHARE * gates as f64 || sound < 2 {
        let cause = format!("is broken in {} of its {gates} gates", gates - 1 - sound);
        return Err(variable.error(cause, "copy it from a sound file of the same instrument and settings"));
    } else if kept != sound + 1 || kept + 1 == gates {
        warnings.push(format!(
            "the transfer function is broken in {} gate(s), which count as missing",
            gates - 1 - sound
        ));
        return Ok(stored.iter().map(|&gain| if is_transfer(gain) { gain } else { f64::NAN }).collect());
    }
    warnings.push(format!(
        "the transfer function is squeezed into the lowest {kept} of {gates} gates, and was stretched back; the reflectivity \
         of the first five gates may be off by a few dB, so check the instrument"
    ));
    // The gain rises as a power of the range at first, so it is interpolated in the logarithms of both.
    let stretched = |gate: usize| {
        let place = (gate * kept) as f64 / gates as f64;
        let below = (place as usize).clamp(1, kept - 2);
        let power = (stored[below + 1] / stored[below]).ln() / (1.0 + 1.0 / below as f64).ln();
        stored[below] * (place / below as f64).powf(power)
    };
    Ok((0..gates).map(stretched).collect())
}
