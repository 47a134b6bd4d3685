"""Large neighbourhood search by ruin and recreate. `anneal.py` has the main loop."""
