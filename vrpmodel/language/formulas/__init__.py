"""Recorded expressions are printed here as formulas, in plain text or MathML."""
