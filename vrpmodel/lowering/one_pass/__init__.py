"""Rewritings that let a labelling algorithm evaluate the rules in one pass over a route."""
