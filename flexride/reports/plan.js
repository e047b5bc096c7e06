// Joins the map, the timeline and the panels to one time and one chosen vehicle.

const SPEEDS = [0.25, 1, 3, 10, 30]; // of the plan's minutes in a second
const SECONDS_A_DAY = 150; // at most, at the first speed

const loads = loadsOverTime(400);
const busiest = opens + ((closes - opens) * loads.indexOf(most(loads))) / (loads.length - 1);
const view = { now: busiest, chosen: null, playing: false };
const slider = Object.assign(byId("slider"), { min: opens, max: closes });
let [frameAsked, lastFrame] = [false, null];

function redraw() {
  if (!frameAsked) requestAnimationFrame(drawFrame);
  frameAsked = true;
}

function drawFrame(stamp) {
  frameAsked = false;
  if (view.playing) {
    seek(view.now + (Math.min(stamp - (lastFrame ?? stamp), 250) / 1000) * byId("speed").value);
    lastFrame = stamp;
    if (view.now >= closes) play(false);
  }
  const moment = momentAt(view.now);
  map.draw(moment, view.chosen);
  timeline.draw();
  slider.setAttribute("aria-valuetext", timeText(view.now));
  byId("now").textContent = data.clock ? timeText(view.now) : view.now.toFixed(1);
  for (const status of ["carrying", "empty", "standing"]) {
    byId(status).textContent = figure(
      moment.states.filter((state) => state.status === status).length,
    );
  }
  for (const kind of ["waiting", "refused"]) byId(kind).textContent = figure(moment[kind].length);
  if (view.chosen) markStop(stopAt(view.chosen, view.now));
}

function seek(time) {
  slider.value = view.now = clamp(time, opens, closes);
  redraw();
}

function play(playing) {
  if (playing && view.now >= closes) seek(opens);
  [view.playing, lastFrame] = [playing, null];
  byId("play").textContent = playing ? "Pause" : "Play";
  redraw();
}

function select(vehicle) {
  view.chosen = vehicle;
  showStops(vehicle, seek);
  if (vehicle) timeline.reveal(vehicle);
  redraw();
}

/** What bears this id. A vehicle and a request may share one. */
function matchesOf(id) {
  const found = vehicles
    .filter((vehicle) => vehicle.id === id)
    .map((vehicle) => ({ vehicle, told: `Vehicle ${id}` }));
  for (const vehicle of vehicles) {
    const stop = vehicle.stops.find((each) => each.request === id);
    if (stop)
      found.push({ vehicle, time: stop.time, told: `Request ${id} is in vehicle ${vehicle.id}` });
  }
  const entry = data.unserved.find((each) => each.request === id);
  return entry
    ? [...found, { vehicle: null, time: entry.time, told: `Request ${id} is unserved` }]
    : found;
}

function listenToSearch(box) {
  let turn = 0;
  const find = () => {
    const matches = matchesOf(box.value.trim());
    const match = matches[turn % matches.length];
    const hint = matches.length > 1 ? " (Enter: next)" : "";
    byId("found").textContent = match ? match.told + hint : box.value && "No such id";
    if (!match) return;
    select(match.vehicle);
    seek(match.time ?? view.now);
  };
  box.addEventListener("input", () => find((turn = 0)));
  keysOn(box, { Enter: () => find(++turn) });
}

function listenToControls() {
  const clicks = {
    play: () => play(!view.playing),
    "map-in": () => map.zoomBy(1.5),
    "map-out": () => map.zoomBy(1 / 1.5),
    "map-fit": () => map.fit(),
    "time-in": () => timeline.zoomBy(2),
    "time-out": () => timeline.zoomBy(0.5),
  };
  for (const [id, action] of Object.entries(clicks)) byId(id).addEventListener("click", action);
  document.querySelector("#vehicle button").addEventListener("click", () => {
    select(null);
    byId("rows").focus();
  });
  byId("order").addEventListener("change", (event) => timeline.sort(event.target.value));
  slider.addEventListener("input", () => seek(slider.valueAsNumber));
  const nudge = (minutes) => () => seek(view.now + minutes);
  keysOn(slider, {
    ArrowRight: nudge(1),
    ArrowLeft: nudge(-1),
    PageUp: nudge(15),
    PageDown: nudge(-15),
  });
  addEventListener("keydown", (event) => {
    if (event.key === "Escape") select(null);
    if (event.target === byId("find") || event.ctrlKey || event.metaKey) return;
    if (event.key === "/") byId("find").focus();
    else if (event.key === " " && !event.target.matches("button, select")) play(!view.playing);
    else return;
    event.preventDefault();
  });
}

readColours();
const map = new CityMap(byId("map"), { select, redraw });
const timeline = new Timeline(byId("timeline"), byId("rows"), { view, select, seek, redraw });

const hours = `${timeText(opens, false)} to ${timeText(lastStop, false)}`;
byId("subtitle").textContent = [data.problem, counted(vehicles.length, "vehicle"), hours].join(
  " · ",
);
byId("load-legend").textContent = `${data.counts} on board`;
byId("no-map").hidden = data.points.length > 0;
byId("depot").hidden = !map.depots.length;
byId("waiting").parentElement.hidden = !calls.length;
byId("map").hidden = !data.points.length;
byId("indicators").append(...figures(data.indicators));
byId("provenance").textContent = data.provenance;
byId("order").append(...Object.keys(ORDERS).map((order) => new Option(order)));
byId("speed").append(
  ...SPEEDS.map((speed) => new Option(`${speed} ${data.clock ? "min" : "units"}/s`, speed)),
);
byId("speed").value =
  SPEEDS.find((speed) => speed * SECONDS_A_DAY >= closes - opens) ?? SPEEDS.at(-1);
showNotes(data.notes);
showActivity(loads);
showSpreads();
showUnserved();
listenToControls();
listenToSearch(byId("find"));
new ResizeObserver(() => map.moved()).observe(byId("map").parentElement);
matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => {
  readColours();
  map.moved();
});
seek(view.now);
