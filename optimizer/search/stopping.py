"""When a search ends."""

from dataclasses import dataclass

from optimizer.search.engine import Engine

DEFAULT_TIME_LIMIT_S = 60.0


@dataclass(frozen=True)
class Stopping:
    """The first limit reached ends the search."""

    time_limit_s: float | None
    generations: int | None
    stagnation: int | None

    @classmethod
    def of(cls, engine: Engine) -> "Stopping":
        """The study's limits or, if it sets none, those of its kind of search."""
        search = engine.settings
        limits = (search.time_limit_s, search.generations, search.stagnation)
        if any(limit is not None for limit in limits):
            return cls(*limits)
        time_limit_s = None if engine.default_generations else DEFAULT_TIME_LIMIT_S
        return cls(time_limit_s, engine.default_generations, engine.default_stagnation)

    def reason(self, engine: Engine, out_of_time: bool) -> str | None:
        if self.generations is not None and engine.generation >= self.generations:
            return "generations"
        if self.stagnation is not None and engine.stagnant_generations >= self.stagnation:
            return "stagnation"
        return "time_limit" if out_of_time else None

    def share_done(self, generation: int, elapsed_s: float) -> float | None:
        """How near the end is, from 0 to 1. None where only stagnation ends the search."""
        limits = ((elapsed_s, self.time_limit_s), (generation, self.generations))
        shares = [done / limit for done, limit in limits if limit]
        return min(1.0, max(shares)) if shares else None
