"""From cleaned runs to windowed spectra, partial estimates and a transfer function."""
