"""Compiled functions that find the cheapest schedule of a route under free waiting."""
