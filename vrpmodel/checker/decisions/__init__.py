"""The checker decides here the times and amounts that a plan leaves open."""
