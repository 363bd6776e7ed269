"""Writing the clusters' labels on a plot, so that no two overlap at any size or zoom."""

from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.patheffects import withStroke
from matplotlib.text import Annotation
from matplotlib.transforms import Bbox

from rnggraph.plot.canvas import TEXT_COLOUR

MOST_NUMBERS = 30
_LINE_HEIGHT = 10  # In points.


def write_numbers(
    ax: Axes, places: dict[int, tuple[float, float]], lines: Sequence[float], count: int
) -> str:
    """Write labels near their positions, and return a sentence about them for the caption.

    Args:
        ax: The axes to draw on.
        places: The position of each label. An earlier one has the first choice of line.
        lines: How many lines above its position a label may go, in order of preference.
        count: The number of clusters in the plot.
    """
    written: list[_Number] = []
    for label, xy in places.items():
        written.append(_Number(label, xy, lines, tuple(written)))
        ax.add_artist(written[-1])
    which = f"the {MOST_NUMBERS} largest clusters" if count > MOST_NUMBERS else "the clusters"
    return f"Numbers label {which}, where they fit." if places else ""


class _Number(Annotation):
    """A label that is drawn on the first of its lines that the earlier labels have left free."""

    def __init__(
        self,
        label: int,
        xy: tuple[float, float],
        lines: Sequence[float],
        earlier: Sequence["_Number"],
    ) -> None:
        super().__init__(
            str(label),
            xy,
            xytext=(0, 0),
            textcoords="offset points",
            horizontalalignment="center",
            verticalalignment="center",
            color=TEXT_COLOUR,
            fontsize=8,
            fontweight="bold",
            path_effects=[withStroke(linewidth=2, foreground="white")],
            in_layout=False,
            gid="number",
        )
        self._lines, self._earlier = lines, earlier
        self.drawn_in: Bbox | None = None

    def draw(self, renderer: RendererBase) -> None:
        taken = [number.drawn_in for number in self._earlier if number.drawn_in is not None]
        self.drawn_in = None
        for line in self._lines:
            self.xyann = (0, line * _LINE_HEIGHT)
            box = self.get_window_extent(renderer).expanded(1.4, 1)
            if not any(map(box.overlaps, taken)):
                self.drawn_in = box
                super().draw(renderer)
                return
