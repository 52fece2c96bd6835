"""Forward models and inversion, in one and two dimensions."""
