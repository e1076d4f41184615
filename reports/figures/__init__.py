"""Every figure.

Each `plot_*` function returns a matplotlib Figure, and takes these keywords besides its own:

- `size`: `"column"` (3.5 inches wide), `"page"` (7), `"slide"` (13.33), a width in inches, or a width and a height.
  The default suits a screen.
- `title`: `False` leaves the heading off, as a journal wants. Text takes the place of the title.
- `ax`: your own Axes to draw on, in place of a new figure.
"""

import lazy_loader

# pandas and matplotlib take a second to import, so each name in __init__.pyi is loaded when it is first used.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
