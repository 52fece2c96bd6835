"""The seven screens. Each is a list of views, from modules that are imported when it is first opened."""

SCREENS = {
    "Stations": ("stations",),
    "Series": ("series",),
    "Spectra": ("spectra",),
    "Filters": ("filters",),
    "Curves": ("curves", "tensor", "invert1d"),
    "Profile": ("profile", "statics", "section"),
    "Map": ("map",),
}
"""Each of these modules lists its view classes in `VIEWS`."""
