"""The performance measures and the significance tests of a report."""
