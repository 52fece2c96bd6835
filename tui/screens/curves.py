"""The Curves screen."""

from mtcore.figures.curves import curves_chart
from tui.screens.view import View
from tui.widgets.frames import Frame


class Curves(View):
    """Apparent resistivity and phase."""

    title = "Curves"

    def draw(self, width: int, height: int) -> Frame:
        return curves_chart(self.session.transfer_function())


VIEWS = (Curves,)
