//! A retrieval under the truth of its simulation.

use splitrain_core::{Field, Product};

use super::fields::field_panel;
use super::quality;
use super::scope::Scope;
use super::style::Style;
use super::view::{Flagged, View};
use crate::toolkit::Figure;
use crate::{Error, Result};

/// One column for each field of `truth`: the truth above, and what `product` holds below, in the same colours.
pub fn truth_figure(product: &Product, truth: &[(Field, &[f32])]) -> Result<Figure> {
    let mut view = View::default();
    let scope = Scope::new(product, &view)?;
    let (mut above, mut below) = (Vec::new(), Vec::new());
    for &(field, values) in truth {
        if values.len() != product.quality.len() {
            return Err(Error::Absent(format!("the truth of {} is not that of this scan", field.name())));
        }
        let (style, value) = (Style::of(field, scope.sweep.mode), |index: usize| f64::from(values[index]));
        let good = scope.indices().filter(|&index| product.quality[index] == 0);
        let retrieved = good.filter_map(|index| Some(f64::from(product.field(field)?[index])));
        let both = scope.indices().map(value).chain(retrieved);
        let (low, high) = style.limits(both.filter(|value| value.is_finite()).collect());
        let panel = scope.panel(style.scale((low, high)), |k| Some(value(k)));
        above.push(panel.title(format!("True: {}", style.title)));
        view.limits = vec![(field, low, high)];
        below.push(field_panel(&scope, field, &view)?.title("Retrieved"));
    }
    let figure = scope.figure(truth.len(), truth.len()).title(format!("Simulated {}", scope.describe()));
    Ok(figure.caption(quality::caption(&scope, Flagged::Grey)).panels(above).panels(below))
}
