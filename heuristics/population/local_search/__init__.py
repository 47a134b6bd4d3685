"""The granular local search that turns any population method into a hybrid."""
