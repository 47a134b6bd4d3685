"""Cutting planes and their separation."""
