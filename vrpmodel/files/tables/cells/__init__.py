"""The cells of CSV and xlsx files, and the numbers, times and units that they hold."""
