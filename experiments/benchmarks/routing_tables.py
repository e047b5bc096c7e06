"""The tables of `flexride bench routing`."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import PurePosixPath
from statistics import mean

from flexride.core.files import JsonObject
from flexride.core.printing import print_table

OURS = "flexride"
_SET_HEADINGS = ("solved", "vehicles", "listed fleet", "mean gap %", "worst %", "longest s")
_PAIR_HEADINGS = ("files", "vehicles", "equal fleets", "distance on those")


def print_routing(results: Sequence[JsonObject]) -> None:
    """Print a row for each file, then for each set of files and solver, then for each peer."""
    by_file: dict[str, dict[str, JsonObject]] = defaultdict(dict)
    by_set: dict[tuple[str, str], list[JsonObject]] = defaultdict(list)
    for result in results:
        by_file[result["file"]][result["solver"]] = result
        by_set[_set_of(result), result["solver"]].append(result)
    solvers = list(dict.fromkeys(result["solver"] for result in results))
    files = [
        [file, _cell(next(iter(row.values()))["best"]), *(_cell(row.get(s)) for s in solvers)]
        for file, row in by_file.items()
    ]
    print_table(["vehicles / distance", "listed", *solvers], files)
    print()
    sets = [[*names, *_summary(group)] for names, group in by_set.items()]
    print_table(["set", "solver", *_SET_HEADINGS], sets)
    peers = [_against_peer(list(by_file.values()), peer) for peer in solvers if peer != OURS]
    if any(peers):
        print()
        print_table([f"pdptw, {OURS} : peer", *_PAIR_HEADINGS], filter(None, peers))


def _set_of(result: JsonObject) -> str:
    folder = PurePosixPath(result["file"]).parent.name or result["problem"]
    return f"{folder}, {result['best']['kind']}" if (result["best"] or {}).get("kind") else folder


def _cell(result: JsonObject | None) -> str:
    if result is None or "failure" in result:
        return result["failure"] if result else "-"
    return f"{result['vehicles'] or '-'} / {result['distance']:.2f}"


def _summary(group: Sequence[JsonObject]) -> list[str]:
    """Summarise a solver on a set. Gaps count only where the fleet is the listed one, if any."""
    solved = [result for result in group if "failure" not in result]
    listed = [result for result in solved if result["best"]]
    fleets = [r["vehicles"] <= r["best"]["vehicles"] for r in listed if r["best"]["vehicles"]]
    gaps = [
        100 * (result["distance"] / result["best"]["distance"] - 1)
        for result in listed
        if result["best"]["vehicles"] in (None, result["vehicles"])
    ]
    return [
        f"{len(solved)} of {len(group)}",
        str(sum(result["vehicles"] for result in solved)),
        str(sum(fleets)) if fleets else "-",
        *(f"{pick(gaps):z.2f}" if gaps else "-" for pick in (mean, max)),
        f"{max(result.get('seconds', 0) for result in group):.2f}",
    ]


def _against_peer(files: Sequence[dict[str, JsonObject]], peer: str) -> list[str] | None:
    """Compare our fleets and distances with a peer's, over the pdptw files that both solved."""
    pairs = [
        (row[OURS], row[peer])
        for row in files
        if all("vehicles" in row.get(name, {}) for name in (OURS, peer))
        and row[OURS]["problem"] == "pdptw"
    ]
    equal = [(one, other) for one, other in pairs if one["vehicles"] == other["vehicles"]]
    vehicles = " : ".join(str(sum(pair[side]["vehicles"] for pair in pairs)) for side in (0, 1))
    distance = " : ".join(f"{sum(pair[side]['distance'] for pair in equal):.1f}" for side in (0, 1))
    return [peer, str(len(pairs)), vehicles, str(len(equal)), distance] if pairs else None
