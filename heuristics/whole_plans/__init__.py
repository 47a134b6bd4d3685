"""The value of a whole plan, where its routes cannot be evaluated one by one."""
