"""The database that holds a study's experimental design and its runs."""
