//! Finds the variable that holds the samples, and what each of its axes counts.

use crate::dataset::{Dataset, Variable};
use crate::description::{Axis, Description};
use crate::{Error, Result};

/// The variable of the samples, that of Q if it has its own, and whether they look like spectra.
pub(super) fn variables(
    dataset: &Dataset,
    description: &Description,
) -> Result<(Variable, Option<Variable>, bool)> {
    let given = &description.samples;
    let holds = |name| dataset.variable(name).is_some();
    let (first, second) = match (&given.variable, &given.i, dataset.variables()) {
        (Some(name), ..) => (name.as_str(), None),
        (None, Some(i), _) => (i.as_str(), given.q.as_deref()),
        _ if description.binary.is_some() => ("samples", None),
        (.., [only]) if given.axes.is_some() => (only.name(), None),
        _ if holds("I") && holds("Q") => ("I", Some("Q")),
        _ if holds("spectrum") => ("spectrum", None),
        _ if holds("I") || holds("Q") => ("I", Some("Q")),
        _ => {
            let cause = format!(
                "the variables `I` and `Q`, or `spectrum`, are missing from this {} file",
                dataset.format()
            );
            let remedy = "say where the samples are with `--radar FILE`; `splitrain info` prints such a description to start from";
            return Err(Error::new(dataset.path(), cause, remedy));
        }
    };
    let numeric = |name| match dataset.require(name)? {
        variable if variable.is_numeric() => Ok(variable.clone()),
        variable => {
            Err(variable.error(format!("holds {}", variable.type_name()), "the samples must be numbers"))
        }
    };
    let first = numeric(first)?;
    let is_spectra = second.is_none() && !first.is_complex();
    Ok((first, second.map(numeric).transpose()?, is_spectra))
}

/// MATLAB drops last axes of length 1, and others add such axes, so the counts need not agree.
pub(super) fn match_axes(variable: &Variable, axes: &[Axis]) -> Result<Vec<Option<Axis>>> {
    let shape = variable.shape();
    let mut spare = shape.len().saturating_sub(axes.len());
    let mut names = axes.iter().copied();
    let matched = shape.iter().map(|&length| {
        let is_spare = length == 1 && spare > 0;
        spare -= usize::from(is_spare);
        if is_spare { None } else { names.next() }
    });
    let matched: Vec<_> = matched.collect();
    if spare > 0 || shape.len() < axes.len().min(2) || shape.len() + 1 < axes.len() {
        let cause = format!("has the shape {shape:?}, and the description names {} axes", axes.len());
        return Err(
            variable.error(cause, "name each axis once in `axes`, or give `shape` for a flat run of values")
        );
    }
    Ok(matched)
}

/// Axes from the names of the dimensions: those of the coordinates first, then the usual ones.
pub(super) fn infer_axes(
    dataset: &Dataset,
    description: &Description,
    samples: &Variable,
    is_spectra: bool,
) -> Result<Vec<Option<Axis>>> {
    let along = if is_spectra { Axis::Velocity } else { Axis::Pulse };
    let given = &description.coordinates;
    let coordinates = [(Axis::Ray, "time", &given.time), (Axis::Gate, "range", &given.range)].map(
        |(axis, name, source)| {
            (
                axis,
                dataset
                    .variable(source.as_ref().and_then(|source| source.variable.as_deref()).unwrap_or(name)),
            )
        },
    );
    let mut axes: Vec<Option<Axis>> = samples
        .dimensions()
        .iter()
        .map(|dimension| {
            let is_along = |variable: &Variable| variable.dimensions() == std::slice::from_ref(dimension);
            let by_coordinate = coordinates.iter().find(|(_, variable)| variable.is_some_and(is_along));
            by_coordinate.map(|(axis, _)| *axis).or_else(|| Axis::of_dimension(dimension))
        })
        .collect();
    if axes.is_empty() && samples.shape().len() == 3 {
        // Without names, only the layouts' own order is taken, and only where the lengths bear it out.
        let fits =
            |at: usize| coordinates[at].1.is_some_and(|variable| variable.count() == samples.shape()[at]);
        if fits(0) && fits(1) && matches!(samples.name(), "I" | "spectrum") {
            axes = vec![Some(Axis::Ray), Some(Axis::Gate), None];
        }
    }
    if let (false, Some(free)) = (axes.contains(&Some(along)), axes.iter().rposition(Option::is_none)) {
        axes[free] = Some(along);
    }
    let is_clear = (0..axes.len())
        .all(|at| axes[at].map_or(samples.shape()[at] == 1, |_| !axes[..at].contains(&axes[at])));
    if !is_clear || !axes.contains(&Some(Axis::Gate)) || !axes.contains(&Some(along)) {
        let cause = format!(
            "has the axes ({}) of lengths {:?}, whose meaning is not clear",
            samples.dimensions().join(", "),
            samples.shape()
        );
        return Err(samples.error(
            cause,
            format!("store it as (time, range, {}), or give `axes` in a radar description", along.name()),
        ));
    }
    Ok(axes)
}
