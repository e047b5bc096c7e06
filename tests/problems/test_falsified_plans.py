"""`check` catches every falsified field of every problem's plan, apart from those listed here."""

import json
import re
import runpy
from contextlib import nullcontext

import pytest

import flexride
from flexride.core.plan_checks import agrees
from flexride.extend import register_problem
from flexride.problems import registry, spec
from tests.plan_mutations import mutations
from tests.report_support import data_of
from tests.support import ROOT, SAMPLES

SHUTTLE = runpy.run_path(str(ROOT / "examples" / "shuttle.py"))["Shuttle"]

# Each day needs two vehicles or more. Most have a request that cannot be served.
FILES = {
    "links.csv": "from,to,minutes\nA,B,4\nB,A,4\nB,C,5\nC,B,5\nC,D,6\nD,C,6\n",
    "nodes.csv": "id,x,y\nA,0,0\nB,4,0\nC,9,0\nD,15,0\n",
    "calls.csv": """id,origin,destination,earliest,latest,passengers,kind
a,B,A,08:05,08:06,3,immediate
b,C,D,08:08,08:09,2,reservation
c,D,A,08:01,08:02,1,immediate
d,D,A,08:02,08:03,1,reservation
""",
    "trips.csv": """id,origin,destination,time,passengers,rider,penalty
a,B,A,08:05,1,ann,
b,D,C,08:06,2,bob,
big,B,C,09:00,40,cy,
dear,B,C,03:00,1,di,1
""",
    "rides.csv": """id,origin,destination,time,passengers,rider
a,B,A,08:05,8,ann
b,D,C,18:06,8,bob
big,B,C,09:00,40,cy
""",
    "bookings.csv": """id,origin,destination,time,passengers,kind
a,"0.05,0","0.1,0",08:05,1,immediate
b,"-0.1,0","-0.2,0",08:06,2,immediate
big,"0.05,0","0.1,0",09:00,40,reservation
""",
    "hails.csv": "id,origin,destination,time,passengers\na,B,A,08:05,1\nb,C,D,08:06,2\n",
    "fleet.csv": "id,start,capacity\nvan,A,4\nbus,D,8\n",
    "li-lim.txt": """3 20 1
0 0 0 0 0 200 0 0 0
1 3 4 10 5 6 1 0 3
2 -6 -8 10 10 11 2 0 4
3 9 12 -10 0 90 1 1 0
4 -12 -16 -10 0 90 1 2 0
""",
}
ROADS = {"network": "links.csv"}
BUSES = ROADS | {"requests": "calls.csv", "depot": "A", "vehicles": 2}
CABS = ROADS | {"requests": "hails.csv", "fleet": "fleet.csv"}
CALLS = {"requests": "bookings.csv", "depot": "0,0", "iterations": 5}
FEEDER = {name: SAMPLES / "first-mile" / f"{name}.csv" for name in ("requests", "fleet")}
JAMS = FEEDER | {"traffic": SAMPLES / "first-mile" / "traffic.csv"}
CASES = {
    "flexbus solve": ("insertion", BUSES),
    "flexbus run": ("insertion", BUSES),
    "booking run": ("cheapest", CALLS),
    "dispatch run": ("insertion-rebalance", CABS),
    "shifts solve": (
        "anneal",
        ROADS | {"requests": "rides.csv", "depot": "A", "vehicles": 2, "iterations": 5},
    ),
    "first-mile solve": ("bp", FEEDER),
    "first-mile run": ("bp", JAMS),
    "darp solve": ("insertion", ROADS | {"requests": "trips.csv", "fleet": "fleet.csv"}),
    "pdptw solve": ("insertion", {"requests": "li-lim.txt"}),
    "shuttle solve": ("enumerate", {"riders": 3}),
}

# The only mutations that may pass, as patterns of "case: field change", each with its reason.
# In a stop's field, `_label` puts what kind of stop it is in place of its index.
STILL_VALID = {
    r".*: (format|metrics(\.\w+)?|reveal|routes\.#\.(shift|stops\.\w+\.node)) delete": "optional",
    r".*: (iterations|(un)?proven|interrupted|plannings|unserved\.#\.reason) delete": "optional",
    r"first-mile .*: (broken_promises|late_\w+|promises(\.\w+)?) delete": "none was broken",
    r".*: scene(\.(format|clock|laid_out|links))? delete": "optional, or it had its default value",
    r".*: routes\.# swap": "the routes have no order",
    r".*: unserved\.# swap": "nor have the unserved requests",
    r".*: routes\.#\.stops\.simultaneous swap": "nor have stops at one place and time",
    r"(flexbus|dispatch|first-mile) .*: routes\.#\.stops\.start\.time -1": "waiting there is free",
    r"(dispatch|first-mile) run: routes\.#\.stops\.end\.time \+1": "arriving later breaks no rule",
    r"first-mile run: routes\.#\.stops\.move\.time -1": "the drive had a minute to spare",
    r".*: unserved\.#\.time zero": "the key is required, so other tools write 0 for no time",
    r"(dispatch|first-mile) .*: routes\.#\.stops\.start\.time zero": "it is ready from midnight",
    r"flexbus solve: unserved\.#\.time \+1": "its earliest time gives the same wait",
    r"flexbus .*: routes\.#\.stops\.(start|end) duplicate": "a rest at the depot of no length",
    r".*: routes\.#\.stops\.move duplicate": "a move of no length",
    r"booking run: windows\.\w+\.# -1": "a window that ends sooner, and that the route keeps too",
    r"pdptw solve: routes\.#\.vehicle invent": "a benchmark's vehicles may have any names",
}
NOT_IN_THE_INPUT = {
    r".*: (iterations|plannings|unproven|metrics\.fallbacks) ([+-]\d+|zero)": "the solver's own",
    r".*: (interrupted|proven) flip": "only the solver knows, and a proof would need a search",
    r".*: unserved\.#\.reason invent": "words of another tool's own cannot be judged",
    r"first-mile run: promises\.e \+1": "the party cancelled, so no pickup shows its promise",
    r"shuttle solve: routes\.#\.vehicle invent": "an outside problem's own check knows its fleet",
}
_written = {}


@pytest.fixture(autouse=True)
def registered(monkeypatch):
    monkeypatch.setattr(registry, "_loaded", {})
    register_problem(SHUTTLE)


def made(case, folder):
    """Return a case's problem, its settings and the JSON of its plan."""
    for name, text in FILES.items():
        (folder / name).write_text(text)
    (problem, command), (method, settings) = case.split(), CASES[case]
    settings = {key: folder / v if v in FILES else v for key, v in settings.items()}
    how = {"solver" if command == "solve" else "agent": method}
    if case not in _written:
        getattr(flexride, command)(problem, **how, **settings).write(folder / "plan.json")
        _written[case] = (folder / "plan.json").read_text()
    return problem, settings, json.loads(_written[case])


def escapes(case, folder, monkeypatch, whole_scene=False):
    """Return the labels of the mutations that pass. Only a false scene may be a mere warning."""
    name, settings, plan = made(case, folder)
    problem, warnings, files = registry.problem_named(name), [], []
    config = problem.configure(settings)
    instance = problem.load_for_plan(config, flexride.Plan(**plan))
    # For speed, no file is read again.
    monkeypatch.setattr(problem, "load_for_plan", lambda config, plan: instance)
    monkeypatch.setattr("flexride.core.plan.read_json", lambda path: files.pop())
    monkeypatch.setattr(spec, "warn", warnings.append)

    def passes(content):
        files.append(content)
        warnings.clear()
        try:
            problem.check_stored(config, flexride.read_plan("plan.json"))
        except (flexride.BrokenPlanError, flexride.InputError):
            return False
        return not warnings

    assert passes(plan)
    of_scene = [each for each in mutations(plan) if each.path[0] == "scene"]
    if not whole_scene:
        of_scene = {each[:2]: each for each in of_scene}.values()
    tried = [*mutations(without(plan, "scene")), *of_scene]
    return {f"{case}: {_label(plan, each)}" for each in tried if passes(each.plan)}


def _label(plan, mutation):
    field = mutation.field
    if field.startswith("routes.#.stops.#"):
        stops, at = plan["routes"][mutation.path[1]]["stops"], mutation.path[3]
        kind = {0: "start", len(stops) - 1: "end"}.get(at, stops[at]["kind"])
        places = {(stop.get("node"), stop["time"]) for stop in stops[at : at + 2]}
        kind = "simultaneous" if mutation.change == "swap" and len(places) == 1 else kind
        field = field.replace("stops.#", f"stops.{kind}")
    return f"{field} {mutation.change}"


def without(entry, *keys):
    return {key: value for key, value in entry.items() if key not in keys}


def check(problem, settings, plan):
    others = without(settings, "requests")
    return flexride.check(problem, settings.get("requests"), flexride.Plan(**plan), **others)


def test_every_problem_has_a_case():
    assert {case.split()[0] for case in CASES} >= set(registry._BUILT_IN)


@pytest.mark.parametrize("whole_scene", [False, pytest.param(True, marks=pytest.mark.integration)])
@pytest.mark.parametrize("case", CASES)
def test_every_falsified_field_is_caught(tmp_path, monkeypatch, case, whole_scene):
    excused = re.compile("|".join(STILL_VALID | NOT_IN_THE_INPUT))
    passed = escapes(case, tmp_path, monkeypatch, whole_scene)
    assert sorted(label for label in passed if not excused.fullmatch(label)) == []


@pytest.mark.parametrize("case", CASES)
def test_a_plan_as_another_tool_would_write_it_passes(tmp_path, case):
    problem, settings, plan = made(case, tmp_path)
    figures, plan = check(problem, settings, plan), without(plan, "scene", "format", "iterations")
    for route in plan["routes"]:
        if problem in ("flexbus", "booking", "shifts", "pdptw"):
            route["vehicle"] = f"bus {route['vehicle']}"
        route["stops"] = [
            without(stop, "node" * (stop["kind"] != "move")) | {"time": round(stop["time"], 3)}
            for stop in route["stops"]
        ]
    plan["unserved"] = [entry | {"reason": "no capacity"} for entry in plan["unserved"]]
    rounded = {key: round(value, 1) for key, value in plan["metrics"].items()}
    for metrics in {}, {"runtime": 0.5, "objective": None}, rounded:
        found = check(problem, settings, plan | {"metrics": metrics})
        assert found == pytest.approx(figures, abs=0.01)


@pytest.mark.parametrize(
    ("stated", "value", "expected"),
    [
        *((stated, 7.34, True) for stated in (7, 7.3, 7.34, 7.339)),
        *((stated, 7.34, False) for stated in (8, 7.0, 7.4, 7.31, 10, 10**400)),
        (0, 0.04, True),
        (0, 0.3, False),
        (1200, 1204.0, False),
        (3.0, 3, True),
        (3.2, 3, False),
    ],
    ids=lambda value: f"{value!r:.8}",
)
def test_a_figure_may_be_rounded_to_the_digits_that_it_shows(stated, value, expected):
    assert agrees(stated, value) is expected


@pytest.mark.parametrize(
    ("names", "valid"),
    [("1 0", True), ("1 2", True), ("01 02", True), ("x y", True)]
    + [(names, False) for names in ("0 2", "2 3", "0 x", "-1 0", "7 8")],
)
@pytest.mark.parametrize("case", ["flexbus solve", "shifts solve"])
def test_two_counted_vehicles_are_all_numbered_or_all_named(tmp_path, case, names, valid):
    problem, settings, plan = made(case, tmp_path)
    for route, name in zip(plan["routes"], names.split(), strict=True):
        route["vehicle"] = name
    with (
        nullcontext()
        if valid
        else pytest.raises(flexride.BrokenPlanError, match="not in the fleet")
    ):
        check(problem, settings, without(plan, "scene"))
    if names == "x y":
        with pytest.raises(flexride.BrokenPlanError, match="not in the fleet"):
            check(problem, settings, plan)


@pytest.mark.parametrize("case", ["darp solve", "dispatch run", "first-mile solve"])
def test_an_unused_vehicle_is_of_the_fleet_and_stays_at_its_depot(tmp_path, case):
    problem, settings, plan = made(case, tmp_path)
    name, depot = ("own", "21") if problem == "first-mile" else ("spare", "A")
    if problem != "first-mile":
        settings["fleet"].write_text(FILES["fleet.csv"] + "spare,A,1\n")

    def with_unused(vehicle, node):
        unused = {"vehicle": vehicle, "stops": [{"kind": "depot", "node": node, "time": 500}]}
        return check(problem, settings, plan | {"routes": [*plan["routes"], unused]})

    assert with_unused(name, depot)["vehicles"] == len(plan["routes"])
    with pytest.raises(flexride.BrokenPlanError, match="ghost is not in the fleet"):
        with_unused("ghost", depot)
    with pytest.raises(flexride.BrokenPlanError, match="has no depot at B"):
        with_unused(name, "B")


@pytest.mark.parametrize(
    ("case", "reason"),
    [
        ("flexbus solve", "missed reservation"),
        ("darp solve", "no path leads from its origin to its destination"),
        ("darp solve", "the direct ride is longer than its ride limit"),
        ("darp solve", "no path leads to it from a depot and back"),
        ("booking run", "the search found no place for it that costs less than its penalty"),
        ("first-mile solve", "its party is larger than any vehicle"),
    ],
)
def test_a_reason_that_the_input_refutes_is_caught(tmp_path, case, reason):
    problem, settings, plan = made(case, tmp_path)
    plan["unserved"][-1]["reason"] = reason
    with pytest.raises(flexride.BrokenPlanError, match="has a false reason"):
        check(problem, settings, plan)


@pytest.mark.parametrize(
    ("share", "gap", "proven", "fault"),
    [
        (0.9, 10, False, None),
        (0.9, 10, True, "bound"),
        (1.1, -10, False, "bound"),
        (-0.1, 110, False, "bound"),
        (0.9, 5, False, "gap"),
        (None, 10, True, "gap"),
    ],
)
def test_a_bound_suits_the_objective_and_its_gap(tmp_path, share, gap, proven, fault):
    problem, settings, plan = made("first-mile solve", tmp_path)
    plan["metrics"] |= {"bound": share and round(share * plan["objective"], 2), "gap": gap}
    with pytest.raises(flexride.BrokenPlanError, match=f"the {fault}") if fault else nullcontext():
        check(problem, settings, plan | {"proven": proven})


def test_the_settings_do_not_excuse_a_plan_from_its_own_reveal(tmp_path):
    problem, settings, plan = made("flexbus run", tmp_path)
    with pytest.raises(flexride.BrokenPlanError, match="before it is known"):
        check(problem, settings | {"reveal": "start"}, plan | {"reveal": "period"})


def test_a_plan_that_holds_under_other_limits_passes_with_a_warning_of_its_scene(tmp_path, caplog):
    problem, settings, plan = made("flexbus solve", tmp_path)
    assert check(problem, settings | {"capacity": 7}, plan) == pytest.approx(plan["metrics"])
    assert "scene differs from the input in its vehicles" in caplog.text


def test_a_report_never_shows_a_false_figure_as_checked(tmp_path):
    _, settings, content = made("dispatch run", tmp_path)
    plan, page = flexride.Plan(**content), tmp_path / "plan.html"
    plan.metrics |= {"max_wait": 1.5, "objective": 1.5}
    alone = data_of(flexride.report(plan, out=page))
    assert "has not verified them" in alone["provenance"]

    checked = data_of(flexride.report(plan, out=page, **settings))
    assert dict(checked["indicators"])["longest wait"] == content["metrics"]["max_wait"]
    assert checked["notes"][0].endswith("false, so these are recomputed: objective, max_wait.")
    assert checked["provenance"].endswith("which are not verified: fallbacks.")

    plan.routes[0].vehicle = "ghost"
    broken = data_of(flexride.report(plan, out=page, **settings))
    assert broken["provenance"] == alone["provenance"]
