"""A laboratory for herding, trend and value in financial markets.

The names in `__all__` are the public interface; `__init__.pyi` lists them, and each is imported
on first use. Everything else, here and in `estimation`, `markets` and `agents`, is internal.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
