"""The reference values that gaps are measured against: optima, bounds and best known costs."""
