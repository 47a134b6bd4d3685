"""From a solver's outcome to the checked result that users get."""
