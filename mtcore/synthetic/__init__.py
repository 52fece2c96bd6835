"""Synthetic surveys with known answers."""
