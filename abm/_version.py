import functools

__version__ = "0.1.0"


def library_versions() -> dict[str, str]:
    """Of this package, and of the libraries that fix its numbers."""
    return {"abm-markets": __version__} | _installed()


@functools.cache
def _installed() -> dict[str, str]:
    from importlib import metadata

    return {x: metadata.version(x) for x in ("numpy", "numba", "scipy", "networkx", "mesa")}
