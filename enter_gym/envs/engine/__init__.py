"""The machinery that the environments share: modes, vectors, meters and rendering."""
