"""Deriving from the rules the resource graph in which each vehicle type's routes are priced."""
