"""Static shift: finding it, and taking it out."""
