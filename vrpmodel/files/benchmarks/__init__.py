"""The formats of the published benchmark sets, with one module for each format."""
