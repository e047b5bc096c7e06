"""`Benchmark`, and finding one by its name. Only that benchmark's code is imported."""

from collections.abc import Callable, Sequence
from pathlib import Path
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any, Generic, NamedTuple, TypeVar

from flexride.core.errors import InputError, unknown_name_error

if TYPE_CHECKING:
    from flexride.problems.config import ProblemConfig

Results = TypeVar("Results")  # what `--json` prints

# Each is a module.
BENCHMARKS = ("speed", "days", "imitation", "routing", "scale", "booking", "reading")
_ALWAYS_TAKEN = {"problem", "seed", "threads", "device"}


class BenchmarkOptions(NamedTuple):
    """The arguments of `flexride bench`. None leaves the choice to the benchmark."""

    name: str
    config: "ProblemConfig"
    data: Path | None = None
    solver: Sequence[str] | None = None
    time_limit: float | None = None
    out: Path | None = None
    quick: bool = False


class Benchmark(NamedTuple, Generic[Results]):
    """A measurement, with the function that prints its results as tables."""

    measure: Callable[[BenchmarkOptions], Results]
    show: Callable[[Results], None]
    takes: tuple[str, ...] = ()  # of "set", "data", "solver", "time_limit" and "out"
    problem: str = "flexbus"  # whose settings `--set` names

    def run(self, options: BenchmarkOptions) -> Results:
        """Refuse the options that the benchmark does not take, and measure."""
        if "set" not in self.takes and options.config.model_fields_set - _ALWAYS_TAKEN:
            raise InputError(f"bench {options.name} measures fixed cases, and takes no --set")
        for name in ("data", "solver", "time_limit", "out"):
            if getattr(options, name) is not None and name not in self.takes:
                raise InputError(f"bench {options.name} takes no --{name.replace('_', '-')}")
        return self.measure(options)


def benchmark_named(name: str) -> Benchmark[Any]:
    """Return the benchmark with that name, or raise `InputError`."""
    if name not in BENCHMARKS:
        raise unknown_name_error("benchmark", name, BENCHMARKS)
    benchmark: Benchmark[Any] = resolve_name(f"{__package__}.{name}:BENCHMARK")
    return benchmark
