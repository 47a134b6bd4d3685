"""A problem as a paper states it: a three-index vehicle flow formulation, in LaTeX."""
