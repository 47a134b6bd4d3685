"""`vm.verify` tests whether the checker, the evaluator and the exact methods agree on a model."""
