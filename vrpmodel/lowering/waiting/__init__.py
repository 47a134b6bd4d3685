"""Free waiting, as the earliest schedule plus a function that finds the cheapest one."""
