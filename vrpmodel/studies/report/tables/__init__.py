"""The tables of a report, as plain text that each file format then escapes."""
