"""Files, frames and arrays, brought to checked points with ids and attributes."""
