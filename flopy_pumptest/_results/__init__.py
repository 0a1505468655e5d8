"""What an analysis returns: frozen values that save, load and show themselves."""
