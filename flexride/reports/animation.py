"""Drawing a plan as an animated GIF."""

import io
from itertools import pairwise

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from PIL import Image

from flexride.core.errors import InputError
from flexride.core.network import Matrix
from flexride.core.tables import format_clock
from flexride.envs.drawing import Picture, figure_to_pixels
from flexride.reports.day import Day, Journey
from flexride.reports.day_loading import REMEDY

_FRAMES_A_MINUTE, _FEWEST_FRAMES, _MAX_FRAMES = 2, 20, 150
_FRAME_MS, _COLOURS = 100, 63
_MAX_DETAILED = 40  # vehicles that get a trail and a figure for their load
_TRAIL_FRAMES, _TRAIL_POINTS = 3, 24
_INK = 9000  # square points that the vehicles share
_STATES = {"with riders": "#2563eb", "empty": "#d97706", "standing": "#8b95a5"}
_WAITING, _ROAD, _TEXT = "#db2777", "#dde2ea", "#1c2533"


def animation(day: Day) -> bytes:
    tracks = [track for journey in day.journeys if len(track := track_of(day, journey))]
    if not tracks:
        cause = (
            f"nothing says where its stops lie; {REMEDY}" if day.journeys else "it has no routes"
        )
        raise InputError(f"{day.name}: cannot be drawn: {cause}")
    start, end = day.span
    count = int(np.clip(_FRAMES_A_MINUTE * (end - start) + 1, _FEWEST_FRAMES, _MAX_FRAMES))
    film = _Film(day, tracks, np.linspace(start, end, count))
    frames = [Image.fromarray(film.frame(number)) for number in range(count)]
    # With one palette, a frame need hold only what has changed.
    sample = Image.fromarray(np.vstack([np.asarray(each) for each in frames[:: count // 6]]))
    palette = sample.quantize(_COLOURS, Image.Quantize.FASTOCTREE)
    first, *rest = (frame.quantize(palette=palette, dither=Image.Dither.NONE) for frame in frames)
    first.save(
        gif := io.BytesIO(), "GIF", save_all=True, append_images=rest, duration=_FRAME_MS, loop=0
    )
    return gif.getvalue()


def track_of(day: Day, journey: Journey) -> Matrix:
    """Return a vehicle's track: rows of time, x, y, and its load and whether it then drives."""
    points = day.base_map.points
    visits = [visit for visit in journey.visits if visit.place in points]
    rows = [(visit.time, *points[str(visit.place)], visit.load, 0) for visit in visits[:1]]
    for before, visit in pairwise(visits):
        here, there = str(before.place), str(visit.place)
        if here != there:
            line = np.array([points[node] for node in (here, *(day.way(here, there) or [there]))])
            along = np.r_[0, np.hypot(*np.diff(line, axis=0).T).cumsum()]
            times = visit.sets_off + (visit.time - visit.sets_off) * along / (along[-1] or 1)
            rows += [
                (time, x, y, before.load, 1)
                for time, (x, y) in zip(times.tolist(), line.tolist(), strict=True)
            ]
        rows.append((visit.time, *points[there], visit.load, 0))
    return np.array(rows)


def _at(track: Matrix, times: Matrix) -> Matrix:
    """Interpolate a track, and return rows of x, y, load and driving."""
    passed = (np.searchsorted(track[:, 0], times, side="right") - 1).clip(min=0)
    places = [np.interp(times, track[:, 0], track[:, axis]) for axis in (1, 2)]
    return np.column_stack([*places, track[passed, 3:]])


class _Film:
    def __init__(self, day: Day, tracks: list[Matrix], times: Matrix) -> None:
        self._day, self._times = day, times
        self._states = np.stack([_at(track, self._times) for track in tracks], axis=1)
        self._detailed = tracks if len(tracks) <= _MAX_DETAILED else []
        points, pickups = day.base_map.points, day.pickups
        self._calls = np.array(
            [
                (since, pickups[name].time, *points[place])
                for name, since in day.waiting_since.items()
                if (place := str(pickups[name].place)) in points
            ]
        ).reshape(-1, 4)
        self._served = np.sort([visit.time for visit in day.dropoffs.values()])
        self._figure = Figure(figsize=(5.6, 5.6), dpi=100)
        axes = self._figure.add_axes((0.02, 0.07, 0.96, 0.85))
        _draw_base_map(axes, day, tracks)
        size = float(np.clip(_INK / len(tracks), 7, 190 if self._detailed else 45))
        self._trails = axes.add_collection(LineCollection([], linewidths=3, alpha=0.35, zorder=2))
        self._waiting = axes.scatter(
            [], [], 1.5 * size, fc="none", ec=_WAITING, lw=min(size / 12, 1.6), zorder=3
        )
        self._vehicles = axes.scatter([], [], size, linewidths=0, zorder=4)
        centred = {"ha": "center", "va": "center_baseline"}
        self._loads = [
            axes.text(0, 0, "", centred, c="white", size=8, weight="bold", zorder=5)
            for _ in self._detailed
        ]
        self._time = self._figure.text(0.04, 0.94, "", size=16, weight="bold", color=_TEXT)
        self._count = self._figure.text(0.96, 0.94, "", size=11, ha="right", color=_TEXT)
        for label, colour in _STATES.items():
            axes.scatter([], [], 50, colour, label=label)
        axes.scatter([], [], 50, fc="none", ec=_WAITING, label="waiting")
        self._figure.legend(loc="lower center", ncols=4, frameon=False, handletextpad=0.1)

    def frame(self, number: int) -> Picture:
        now, states, calls = self._times[number], self._states[number], self._calls
        carrying, empty, standing = _STATES.values()
        colours = [
            carrying if load else empty if driving else standing
            for load, driving in states[:, 2:].tolist()
        ]
        self._vehicles.set(offsets=states[:, :2], facecolor=colours)
        self._waiting.set_offsets(calls[(calls[:, 0] <= now) & (now < calls[:, 1]), 2:])
        lately = np.linspace(self._times[max(number - _TRAIL_FRAMES, 0)], now, _TRAIL_POINTS)
        self._trails.set(
            segments=[_at(track, lately)[:, :2] for track in self._detailed], color=colours
        )
        for label, (x, y, load, _) in zip(self._loads, states, strict=False):
            label.set(position=(x, y), text=f"{load:.0f}" if load else "")
        self._time.set_text(
            format_clock(int(now)).removesuffix(":00") if self._day.clock else f"{now:,.0f}"
        )
        requests = len(self._served) + len(self._day.plan.unserved)
        self._count.set_text(f"{(self._served <= now).sum():,} of {requests:,} requests served")
        return figure_to_pixels(self._figure)


def _draw_base_map(axes: Axes, day: Day, tracks: list[Matrix]) -> None:
    """Draw the roads, or the routes in their place if no roads are known."""
    points = day.base_map.points
    roads = [np.array([points[tail], points[head]]) for tail, head in day.base_map.links]
    lines = roads or [track[:, 1:3] for track in tracks]
    width = float(np.clip(30 / np.sqrt(sum(map(len, lines))), 0.5, 3))
    axes.add_collection(LineCollection(lines, colors=_ROAD, linewidths=width, zorder=0))
    for x, y in (points[depot] for depot in day.depots if depot in points):
        axes.scatter(x, y, 330, fc="none", ec=_TEXT, marker="s", lw=1.5)
    axes.autoscale_view()
    axes.set_aspect("equal", "datalim")
    axes.set_axis_off()
