"""The Python text of the functions that `generated.py` describes is written here."""
