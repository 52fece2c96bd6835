"""Sferic's headless library."""
