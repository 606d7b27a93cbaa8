"""Named random streams: the only source of randomness for both engines."""

import hashlib
import secrets
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from markets.errors import ParameterError, option_name, whole_number

Seed = int | np.integer | np.random.Generator | np.random.SeedSequence | None

# Seeds fit a signed 64-bit column, so that a table of runs can hold them exactly.
_LARGEST_SEED = 2**63 - 1
_MOST_KEPT = 50_000  # generators, in case a market takes new ones at every step


@dataclass(frozen=True)
class Streams:
    """The random numbers of run `replicate` of `seed`, one independent stream a name."""

    seed: int
    replicate: int = 0
    # A market's streams remember the generators that they gave out, to start them anew.
    _given: list[tuple[str, np.random.Generator]] | None = field(
        default=None, compare=False, repr=False
    )

    @classmethod
    def resolve(cls, rng: Seed = None, replicate: int | None = None) -> Self:
        """Read a user's `rng` and `replicate`. With neither, the seed is new each time."""
        if rng is None:
            rng = secrets.randbelow(_LARGEST_SEED) if replicate is None else 0
        elif isinstance(rng, np.random.Generator | np.random.SeedSequence):
            rng = np.random.default_rng(rng).integers(_LARGEST_SEED)
        number = 0 if replicate is None else replicate
        return cls(
            whole_number(f"The seed ({option_name('rng')})", rng, 0, _LARGEST_SEED),
            whole_number(option_name("replicate"), number, 0, 2**32 - 1),
        )

    def generator(self, name: str) -> np.random.Generator:
        """A generator at the start of the named stream."""
        found = np.random.Generator(np.random.PCG64(self._sequence(name)))
        if self._given is not None and len(self._given) < _MOST_KEPT:
            self._given.append((name, found))
        return found

    def key(self, name: str) -> int:
        """64 random bits of the named stream, to seed a generator that is not NumPy's."""
        return int(self._sequence(name).generate_state(1, np.uint64)[0])

    def _taking_over(self, earlier: "Streams | None" = None) -> "Streams":
        """The same streams for a market, which restart every generator that `earlier` gave out."""
        given = (earlier and earlier._given) or []
        if len(given) == _MOST_KEPT:
            raise ParameterError(
                f"This market has taken over {_MOST_KEPT:,} generators, too many to start anew. "
                "Take each from streams.generator once, and let agents share them."
            )
        for name, generator in given:
            generator.bit_generator.state = np.random.PCG64(self._sequence(name)).state
        return Streams(self.seed, self.replicate, given)

    def _sequence(self, name: str) -> np.random.SeedSequence:
        # The child that two levels of `spawn` reach. It is numbered by its name, so a
        # stream added later moves no other.
        number = int.from_bytes(hashlib.sha256(name.encode()).digest()[:8], "little")
        return np.random.SeedSequence(self.seed, spawn_key=(self.replicate, number))
