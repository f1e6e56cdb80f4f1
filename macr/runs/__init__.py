"""Running the notebooks, once or in a sweep."""
