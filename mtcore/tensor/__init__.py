"""What the impedance tensor and the tipper say about strike and dimensionality."""
