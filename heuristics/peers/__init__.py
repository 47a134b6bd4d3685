"""These modules hand our models to solvers by other authors, which are called peers."""
