//! The file formats of splitrain.
