"""Charts: what to draw, and their export as PNG, PDF, SVG and CSV."""
