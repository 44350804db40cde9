//! The attributes of files and variables.

/// The value of an attribute.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Attribute {
    /// Characters or strings.
    Text(String),
    /// Numbers of any type.
    Numbers(Vec<f64>),
}

/// The attributes of a file or a variable, in their stored order.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Attributes(pub Vec<(String, Attribute)>);

impl Attributes {
    /// The attribute `name`.
    pub fn get(&self, name: &str) -> Option<&Attribute> {
        self.0.iter().find(|(key, _)| key == name).map(|(_, value)| value)
    }

    /// A text attribute, trimmed.
    pub fn text(&self, name: &str) -> Option<&str> {
        match self.get(name)? {
            Attribute::Text(text) => Some(text.trim_matches(|c: char| c.is_whitespace() || c == '\0')),
            Attribute::Numbers(_) => None,
        }
    }

    /// The first number of an attribute, or its text read as a number.
    pub fn number(&self, name: &str) -> Option<f64> {
        match self.get(name)? {
            Attribute::Numbers(numbers) => numbers.first().copied(),
            Attribute::Text(_) => self.text(name)?.parse().ok(),
        }
    }
}
