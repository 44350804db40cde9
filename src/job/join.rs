//! Products joined in time.

use anyhow::Result;
use splitrain_core::merge::{Timeline, gather, other_product};
use splitrain_core::{Error, Product};

/// Joins products, each with its name for messages, in order of time.
///
/// Rays that overlap count once, and a fixed beam becomes one sweep. Products of other gates or of another radar
/// are refused. A field is empty in the rays of a product that lacks it.
pub fn join_products(mut products: Vec<(String, Product)>) -> Result<Product> {
    let Some(((first_name, first), rest)) = products.split_first() else {
        return Err(Error::Data("there are no products to join".into()).into());
    };
    for (name, product) in rest {
        if let Some(difference) = other_product(product, first) {
            return Err(
                Error::Data(format!("{name}: it has {difference} as {first_name}; give them apart")).into()
            );
        }
    }
    if rest.is_empty() {
        return Ok(products.swap_remove(0).1);
    }
    let parts: Vec<&Product> = products.iter().map(|(_, product)| product).collect();
    let geometries: Vec<_> = parts.iter().map(|part| &part.geometry).collect();
    let mut joined = gather(&parts, &Timeline::of(&geometries, |_, _| true));
    for warning in parts.iter().flat_map(|part| &part.warnings) {
        if !joined.warnings.contains(warning) {
            joined.warnings.push(warning.clone());
        }
    }
    if parts.iter().any(|part| part.settings != joined.settings) {
        joined.warnings.push("these products were not all made with the same settings".into());
    }
    Ok(joined)
}
