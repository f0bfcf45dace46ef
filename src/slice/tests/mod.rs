//! Each stage on plain data.
