//! The figures of splitrain.
