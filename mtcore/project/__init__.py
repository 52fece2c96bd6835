"""The project file, and the workflows that run a station, profile or map as it says."""
