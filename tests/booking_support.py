"""Small days of bookings, on a street where costs can be worked by hand."""

import math

import numpy as np
from hypothesis import strategies as st

from flexride.core.booking.rules import BookingRequest, BookingRules

FEE = 5000 / 60
QUICK = {
    "request_count": 12,
    "iterations": 300,
    "anytime_iterations": 20,
    "hindsight_iterations": 20,
}


def avenue(folder, *rows, header="id,origin,destination,time,passengers", **settings):
    """Settings for a two-way street A-B-C-D-E, ten minutes a block, with the depot at A.

    Z is five hours beyond E.
    """
    blocks = {"A,B": 10, "B,C": 10, "C,D": 10, "D,E": 10, "E,Z": 300}
    links = [f"{block},{minutes}\n{block[::-1]},{minutes}\n" for block, minutes in blocks.items()]
    (folder / "avenue.csv").write_text("from,to,minutes\n" + "".join(links))
    files = {"network": folder / "avenue.csv", "depot": "A"}
    if rows:
        (folder / "calls.csv").write_text("\n".join([header, *rows]) + "\n")
        files["requests"] = folder / "calls.csv"
    return files | {"iterations": 300} | settings


def avenue_rules(folder):
    return BookingRules(**{key: avenue(folder)[key] for key in ("network", "depot")})


def route_cost(trips, order):
    """On the avenue, by trying every whole minute of departure."""
    best = math.inf
    for leaves in range(400, 800):
        now, at, load = leaves, 0, 0
        for node in order:
            origin, destination, opens, seats = trips[node // 2]
            to = destination if node % 2 else origin
            now = max(now + 10 * abs(to - at), 0 if node % 2 else opens)
            load += -seats if node % 2 else seats
            if load > 9 or now > opens + 30 + (10 * abs(destination - origin) if node % 2 else 0):
                break
            now, at = now + 5, to
        else:
            best = min(best, now + 10 * at - leaves + FEE)
    return best


trip_on_the_avenue = st.tuples(
    st.integers(0, 4),
    st.integers(0, 4),
    st.integers(100, 130).map(lambda n: 5 * n),
    st.integers(1, 5),
)


def booking_request(name, origin, destination, asked, seats=1):
    return BookingRequest(
        name, origin, destination, seats, asked - 90, asked + 90, origin, destination
    )


def play_randomly(env, seed):
    """The rewards, and the first and last infos."""
    rng, rewards, done = np.random.default_rng(seed), [], False
    seen, first = env.reset(seed=seed)
    while not done:
        seen, reward, done, _, info = env.step(rng.choice(np.flatnonzero(seen["action_mask"])))
        assert not info["illegal_action"]
        assert seen in env.observation_space
        rewards.append(reward)
    return rewards, first, info
