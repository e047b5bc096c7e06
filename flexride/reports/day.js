// The plan's vehicles and stops, and where each vehicle is at a time.

const [opens, lastStop] = data.span;
const closes = Math.max(lastStop, opens + 1);
const LATE_AFTER = 0.003; // Times are rounded.
const FIRST_TURN = "A".charCodeAt(0);
const WINDOW_LANES = 4;
const KINDS = { depot: "depot", pickup: "pickup", dropoff: "drop-off", move: "move" };

const vehicles = data.vehicles.map(({ id, capacity, stops: rows }) => {
  const stops = rows.map(
    ([kind, request, place, time, setsOff, earliest, latest, party, load, waits, way]) => {
      const late = latest !== null && time > latest + LATE_AFTER;
      return {
        kind,
        request,
        place,
        time,
        setsOff,
        earliest,
        latest,
        party,
        load,
        waits,
        way,
        late,
      };
    },
  );
  return {
    id,
    capacity,
    stops,
    served: stops.filter((stop) => stop.kind === "dropoff").length,
    peak: most(stops.map((stop) => stop.load)),
    longestWait: most([
      0,
      ...stops.filter((stop) => stop.waits).map((stop) => stop.time - stop.earliest),
    ]),
  };
});
const calls = vehicles.flatMap((vehicle) => vehicle.stops.filter((stop) => stop.waits));

const pointOf = (place) => data.points[place];
const placeName = (place) => data.places[place] ?? "";

function timeText(time, seconds = true) {
  if (!data.clock) return figure(time);
  const whole = Math.round(Math.abs(time) * 60);
  const parts = [Math.floor(whole / 3600), Math.floor(whole / 60) % 60, whole % 60];
  const text = parts
    .slice(0, seconds ? 3 : 2)
    .map((part) => String(part).padStart(2, "0"))
    .join(":");
  return time < 0 ? `−${text}` : text;
}

function windowText({ earliest, latest }) {
  const brief = (time) => timeText(time, Math.round(time * 60) % 60 !== 0);
  if (earliest === null) return latest === null ? "" : `by ${brief(latest)}`;
  return latest === null ? `from ${brief(earliest)}` : `${brief(earliest)} – ${brief(latest)}`;
}

/** The number of the last stop that is made by then, or 0. */
function stopAt({ stops }, time) {
  let [low, high] = [0, stops.length - 1];
  while (low < high) {
    const middle = (low + high + 1) >> 1;
    if (stops[middle].time <= time) low = middle;
    else high = middle - 1;
  }
  return low;
}

/** The points of the drive to a stop, and how far along each is. Worked out on first use. */
function legTo(vehicle, number) {
  const stop = vehicle.stops[number];
  if (stop.leg) return stop.leg;
  const places = [vehicle.stops[number - 1].place];
  for (const turn of stop.way)
    places.push(data.roads[places.at(-1)][turn.codePointAt(0) - FIRST_TURN]);
  if (!stop.way) places.push(stop.place);
  const points = places.map(pointOf).filter(Boolean);
  const along = [0];
  for (let at = 1; at < points.length; at++) {
    along.push(
      along[at - 1] +
        Math.hypot(points[at][0] - points[at - 1][0], points[at][1] - points[at - 1][1]),
    );
  }
  return (stop.leg = { points, along });
}

/** `point` is missing where the map lacks the place. `ahead` is the rest of the drive. */
function stateAt(vehicle, time) {
  const number = stopAt(vehicle, time);
  const [last, next] = [vehicle.stops[number], vehicle.stops[number + 1]];
  const driving = next !== undefined && time > next.setsOff && time < next.time;
  const status = last.load > 0 ? "carrying" : driving ? "empty" : "standing";
  const state = { vehicle, status, load: last.load, point: pointOf(last.place), ahead: [] };
  if (!driving) return state;
  const { points, along } = legTo(vehicle, number + 1);
  if (points.length < 2) return state;
  const driven = (along.at(-1) * (time - next.setsOff)) / (next.time - next.setsOff);
  let at = 1;
  while (at < points.length - 1 && along[at] < driven) at++;
  const share = (driven - along[at - 1]) / (along[at] - along[at - 1] || 1);
  const [[x, y], [toX, toY]] = [points[at - 1], points[at]];
  state.point = [x + share * (toX - x), y + share * (toY - y)];
  state.ahead = points.slice(at);
  return state;
}

function momentAt(time) {
  return {
    states: vehicles.map((vehicle) => stateAt(vehicle, time)),
    waiting: calls.filter((stop) => stop.earliest <= time && time < stop.time),
    refused: data.unserved.filter(
      (entry) => Math.min(Math.max(entry.time, entry.ride?.earliest ?? 0), closes) <= time,
    ),
  };
}

/** The load of the whole fleet at evenly spaced times. */
function loadsOverTime(count) {
  const changes = new Array(count).fill(0);
  for (const { stops } of vehicles) {
    stops.forEach((stop, number) => {
      const at = Math.ceil(((stop.time - opens) / (closes - opens)) * (count - 1));
      changes[clamp(at, 0, count - 1)] += stop.load - (stops[number - 1]?.load ?? 0);
    });
  }
  let load = 0;
  return changes.map((change) => (load += change));
}

/** One window a request, of the stop that times it, in lanes so that few overlap. */
function windowsOf(vehicle) {
  if (vehicle.windows) return vehicle.windows;
  const waiting = new Set(vehicle.stops.filter((stop) => stop.waits).map((stop) => stop.request));
  const timed = (stop) =>
    stop.waits || (stop.kind === "dropoff" && !waiting.has(stop.request) && stop.latest !== null);
  const windows = vehicle.stops
    .filter((stop) => timed(stop) || stop.late)
    .map((stop) => ({
      stop,
      from: stop.earliest ?? Math.min(stop.time, stop.latest),
      to: stop.latest ?? stop.time,
    }))
    .sort((a, b) => a.from - b.from);
  const ends = new Array(WINDOW_LANES).fill(-Infinity);
  for (const window of windows) {
    const free = ends.findIndex((end) => end < window.from);
    window.lane = free < 0 ? ends.indexOf(least(ends)) : free;
    ends[window.lane] = Math.max(window.to, window.stop.time);
  }
  return (vehicle.windows = windows);
}

// Canvases cannot use the style sheet's colours by name.
const colours = {};
const FONT = getComputedStyle(document.body).fontFamily;

function readColours() {
  const style = getComputedStyle(document.documentElement);
  for (const name of "card ink muted rule band road chosen carrying empty standing waiting window late".split(
    " ",
  )) {
    colours[name] = style.getPropertyValue(`--${name}`);
  }
}

/** A cleared context in CSS pixels, as sharp as the screen allows. */
function penOf(canvas, width, height) {
  const [wide, high] = [width, height].map((size) =>
    Math.max(Math.round(size * devicePixelRatio), 1),
  );
  if (canvas.width !== wide || canvas.height !== high)
    Object.assign(canvas, { width: wide, height: high });
  const pen = canvas.getContext("2d");
  pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  pen.clearRect(0, 0, width, height);
  return pen;
}
