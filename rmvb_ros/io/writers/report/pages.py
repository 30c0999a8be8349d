"""Lays out text, tables and plots on A4 pages. Positions are fractions of the page size."""

from __future__ import annotations

import textwrap
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import zip_longest
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

_A4 = 8.27, 11.69
"""The width and height of a page, inches."""
_LEFT, _RIGHT, _TOP, _BOTTOM = 0.1, 0.92, 0.95, 0.07
_LINE = 0.016
"""The height of a line of text."""
_WIDTH = 100
"""Characters in a line of text."""
_TEXT_COLUMNS, _TEXT_CHARACTERS = (_LEFT, 0.33), 25
"""The left edges of a table's text columns, and the most characters per line in them."""
_NUMBER_COLUMN, _NUMBER_CHARACTERS = 0.1, 9
"""The width of a numeric column, as a fraction of the page and in characters."""


class Pages:
    """Each item goes below the last, or onto a new page if there is no room."""

    def __init__(self, title: str) -> None:
        self.figures: list[Figure] = []
        self._title = title
        self.new_page()

    def new_page(self) -> None:
        self.figures.append(Figure(figsize=_A4))
        self._y = _BOTTOM / 2
        self._write(_LEFT, textwrap.shorten(self._title, _WIDTH - 10), color="0.4")
        self._write(_RIGHT, str(len(self.figures)), color="0.4", ha="right")
        self._y = _TOP

    def heading(self, text: str) -> None:
        for line in textwrap.wrap(text, _WIDTH // 2):
            self._advance(2, room=6)
            self._write(_LEFT, line, size=14, weight="bold")
        self._y -= _LINE / 2

    def paragraph(self, text: str) -> None:
        for line in textwrap.wrap(text, _WIDTH):
            self._advance()
            self._write(_LEFT, line)
        self._y -= _LINE / 2

    def table(self, titles: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
        """Adds a table of two text columns, then numbers. An empty first cell continues a group."""
        self._row(titles, weight="bold")
        for row in rows:
            if self._y < _BOTTOM + 3 * _LINE:
                self.new_page()
                self._row(titles, weight="bold")
            if row[0]:
                y = self._y - _LINE / 3
                self.figures[-1].add_artist(Line2D([_LEFT, _RIGHT], [y, y], color="0.7", lw=0.5))
            self._row([row[0], *(cell or "\N{EN DASH}" for cell in row[1:])])
        self._y -= _LINE

    def plots(self, count: int) -> list[Axes]:
        """Adds stacked plots that fill the rest of the page. A single plot fills half of it."""
        grid = self.figures[-1].add_gridspec(
            max(count, 2), left=_LEFT, right=_RIGHT, top=self._y - 2 * _LINE, bottom=_BOTTOM + _LINE
        )
        return [self.figures[-1].add_subplot(grid[row]) for row in range(count)]

    def _row(self, cells: Sequence[str], **style: Any) -> None:
        texts = [textwrap.wrap(cell, _TEXT_CHARACTERS) for cell in cells[:2]]
        numbers = [textwrap.wrap(cell, _NUMBER_CHARACTERS) for cell in cells[2:]]
        rights = _RIGHT - _NUMBER_COLUMN * np.arange(len(numbers))[::-1]
        for lines in zip_longest(*texts, *numbers, fillvalue=""):
            self._advance()
            for x, line in zip([*_TEXT_COLUMNS, *rights], lines, strict=True):
                self._write(x, line, ha="left" if x in _TEXT_COLUMNS else "right", **style)

    def _advance(self, lines: int = 1, room: int = 1) -> None:
        if self._y - room * _LINE < _BOTTOM:
            self.new_page()
        self._y -= lines * _LINE

    def _write(self, x: float, text: str, **style: Any) -> None:
        # Escape dollar signs, or Matplotlib would read the text between them as a formula.
        self.figures[-1].text(x, self._y, text.replace("$", r"\$"), **style)


@contextmanager
def pdf_pages(path: Path, title: str) -> Iterator[Pages]:
    # Font type 42 is TrueType, whose text can be searched and copied.
    with rc_context({"font.size": 8.5, "pdf.fonttype": 42, "text.usetex": False}):
        pages = Pages(title)
        yield pages
        with PdfPages(path, metadata={"Title": title}) as file:
            for figure in pages.figures:
                file.savefig(figure)
