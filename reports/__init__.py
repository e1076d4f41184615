"""What is made from stored results: the report, exported tables and, in `figures`, the figures."""

import lazy_loader

# pandas and matplotlib take a second to import, so each name in __init__.pyi is loaded when it is first used.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
