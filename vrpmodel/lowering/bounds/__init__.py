"""Interval analysis, which bounds the values that the expressions of a program can take."""
