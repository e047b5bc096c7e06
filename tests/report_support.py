"""A morning on one street that is small enough to follow by hand, and runs with known curves."""

import json
import re

from tensorboard.compat.proto.event_pb2 import Event, SessionLog
from tensorboard.compat.proto.summary_pb2 import Summary
from tensorboard.summary.writer.event_file_writer import EventFileWriter

import flexride
from flexride.core.requests import Request
from tests.support import street

HOSTILE = [
    "</script><b>bold</b>",
    "<img src=x onerror=document.title='run'>",
    "<!--<script>",
    "$title ${data}",
    "__proto__",
    "Zoë 李",
]


def morning(folder, first="a", second="b", third="c"):
    """A plan from another tool, which names no nodes, and the settings of its day.

    The bus leaves A at 08:00, and takes two from B to D. It holds at B until 08:06, so that it is
    at C at 08:10, a minute late for one who goes to E. A third party, at E, is rejected.
    """
    settings = street(
        folder,
        Request(first, "B", "D", 481, 490, 2),
        Request(second, "C", "E", 485, 489, 1),
        Request(third, "E", "A", 486, 487, 3),
    )
    # A street that runs east, but for a bend to the north at C.
    nodes = ["A,50,8", "B,50,8.01", "C,50.01,8.02", "D,50,8.03", "E,50,8.04"]
    (folder / "nodes.csv").write_text("\n".join(["id,lat,lon", *nodes]))
    stops = [
        {"kind": "depot", "time": 480},
        {"kind": "pickup", "request": first, "time": 484},
        {"kind": "pickup", "request": second, "time": 490},
        {"kind": "dropoff", "request": first, "time": 494},
        {"kind": "dropoff", "request": second, "time": 498},
        {"kind": "depot", "time": 514},
    ]
    # 16 km, 2 minutes held, 1 late and 3 rejected cost 50.7. Waits of 3, 5 and 0 deviate by 16/9.
    plan = flexride.Plan(
        problem="flexbus",
        objective=0.8 * 50.7 + 4 * 16 / 9,
        routes=[{"vehicle": "van", "stops": stops}],
        unserved=[{"request": third, "time": 480, "reason": "rejected"}],
    )
    return plan, settings


def data_of(page):
    text = page.read_text(encoding="utf-8")
    return json.loads(re.search(r'type="application/json">(.*?)</script>', text)[1])


def write_run(folder, seed, returns, objective=None, **settings):
    """`returns` has pairs of step and value. A value of None is a restart from that step."""
    events = EventFileWriter(str(folder / "tensorboard"))
    for step, value in returns:
        if value is None:
            events.add_event(Event(step=step, session_log=SessionLog(status=SessionLog.START)))
        else:
            scalar = Summary.Value(tag="return/greedy", simple_value=value)
            events.add_event(Event(step=step, summary=Summary(value=[scalar])))
    events.close()
    config = {"problem": "flexbus", "seed": seed, **settings}
    (folder / "run.json").write_text(json.dumps({"format": 1, "config": config}))
    if objective is not None:
        scores = {
            "insertion": {"objective": 50, "eauc": 5},
            "vdn": {"objective": objective, "eauc": 2},
        }
        (folder / "metrics.json").write_text(json.dumps({"format": 1, "comparison": scores}))
    return folder


def write_sweep(folder):
    """Two seeds of a small network, and one of a large one that has not finished."""
    small, large = {"vdn": {"hidden": 8}}, {"vdn": {"hidden": 16}}
    write_run(folder / "a" / "seed-0", 0, [(0, -90), (10, -70), (20, -30)], 30, **small)
    write_run(folder / "a" / "seed-1", 1, [(0, -80), (20, -40)], 40, threads=2, **small)
    write_run(folder / "b" / "seed-0", 0, [(0, -60)], **large)
    return folder
