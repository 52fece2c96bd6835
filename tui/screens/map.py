"""The Map screen: a magnetic or gravity survey, from its readings to its depths."""

from tui.screens.map_depth import EulerView, SpectrumView
from tui.screens.map_filters import FiltersView
from tui.screens.map_profile import ProfileView
from tui.screens.map_readings import ReadingsView
from tui.screens.map_view import MapView

VIEWS = (MapView, ReadingsView, FiltersView, ProfileView, SpectrumView, EulerView)
