// The parts of a plan's page that are ordinary text: figures, histograms and tables.

const UNIT = data.clock ? "Minutes" : "Time";
const UNSERVED_AT_ONCE = 200;

function figures(entries) {
  return entries.map(([label, value]) =>
    element("div", {}, element("dt", {}, label), element("dd", {}, figure(value))),
  );
}

function showActivity(loads) {
  const peak = most([1, ...loads]);
  const outline = loads.map((load, at) => `${at},${1 - load / peak}`).join(" ");
  const last = loads.length - 1;
  const area = shape("polygon", { points: `0,1 ${outline} ${last},1` });
  byId("activity").append(
    shape("svg", { viewBox: `0 0 ${last} 1`, preserveAspectRatio: "none" }, area),
  );
}

function showSpread(section, spread, meaning, absence) {
  if (!spread) return section.append(element("p", { class: "absent" }, absence));
  const { width, counts } = spread;
  const size = { width: clamp(section.clientWidth - 28, 320, 760), height: 170 };
  const range = { left: 0, right: width * Math.max(counts.length, 10), low: 0, high: most(counts) };
  const { svg, x, y } = chartFrame({ label: meaning, ...size, ...range, whole: true });
  counts.forEach((count, at) => {
    const [from, to] = [at * width, (at + 1) * width];
    const height = count ? Math.max(y(0) - y(count), 1) : 0;
    const bin = shape("rect", {
      class: "bin",
      x: x(from) + 1,
      y: y(0) - height,
      width: x(to) - x(from) - 2,
      height,
    });
    tipOn(bin, () => [`${figure(from)} to ${figure(to)}: ${counted(count, "request")}`]);
    svg.append(bin);
  });
  const summary = element("dl", { class: "figures" }, figures(Object.entries(spread.figures)));
  section.append(summary, svg, element("p", { class: "hint" }, meaning));
}

function showSpreads() {
  const untimed = data.untimed
    ? ` Left out: ${counted(data.untimed, "request")} timed by the drop-off.`
    : "";
  const unknown = data.counts === "parties" && data.untimed;
  const nobody = "There are none to show.";
  showSpread(
    byId("waits"),
    data.waits,
    `${UNIT} from the earliest pickup time to the pickup, by request.${untimed}`,
    unknown ? "The plan does not say when riders were ready." : nobody + untimed,
  );
  showSpread(
    byId("rides"),
    data.rides,
    `${UNIT} from pickup to drop-off, with any time to board, by request.`,
    nobody,
  );
}

function showUnserved() {
  const section = byId("unserved");
  if (!data.unserved.length)
    return section.append(element("p", { class: "absent" }, "Every request is served."));
  const reasonOf = (entry) => entry.reason || "no reason given";
  const counts = new Map();
  for (const reason of data.unserved.map(reasonOf))
    counts.set(reason, (counts.get(reason) ?? 0) + 1);
  const commonest = [...counts].sort((a, b) => b[1] - a[1]).slice(0, 8);
  const reasons = commonest.map(([reason, count]) =>
    element("li", {}, element("b", {}, figure(count)), reason),
  );
  const known = data.counts === "passengers";
  const headings = [
    "request",
    "time",
    ...(known ? ["passengers", "window", "from", "to"] : []),
    "reason",
  ];
  const cells = ({ request, time, ride, reason }) => {
    const asked = known ? [ride.passengers, windowText(ride), ride.origin, ride.destination] : [];
    return [request, timeText(time), ...asked, reasonOf({ reason })];
  };
  const list = element("div", {
    class: "scroll",
    tabindex: 0,
    role: "region",
    "aria-label": "Unserved requests",
  });
  const more = element("button", {}, `Show all ${figure(data.unserved.length)}`);
  const show = (count) => {
    list.replaceChildren(table(headings, data.unserved.slice(0, count).map(cells), ["passengers"]));
    more.hidden = count >= data.unserved.length;
  };
  more.addEventListener("click", () => show(Infinity));
  show(UNSERVED_AT_ONCE);
  section.append(element("ul", { class: "reasons" }, reasons), list, more);
}

function showStops(vehicle, seek) {
  const section = byId("vehicle");
  section.hidden = !vehicle;
  if (!vehicle) return;
  const { id, stops, served, capacity } = vehicle;
  const hours = `${timeText(stops[0].time, false)} to ${timeText(stops.at(-1).time, false)}`;
  const facts = [counted(served, "request"), hours, capacity && counted(capacity, "seat")];
  section.querySelector("h2").textContent = `Vehicle ${id}`;
  section.querySelector("span").textContent = facts.filter(Boolean).join(" · ");
  const rows = stops.map((stop) => [
    timeText(stop.time),
    KINDS[stop.kind] + (stop.late ? ", late" : ""),
    stop.request,
    stop.party ? `${stop.kind === "pickup" ? "+" : "−"}${stop.party}` : "",
    stop.load,
    windowText(stop),
    stop.waits ? (stop.time - stop.earliest).toFixed(1) : "",
    placeName(stop.place),
  ]);
  const headings = ["time", "stop", "request", data.counts, "load", "window", "wait", "place"];
  const list = table(headings, rows, [data.counts, "load", "wait"]);
  stops.forEach((stop, at) => {
    const row = list.tBodies[0].rows[at];
    row.classList.toggle("late", stop.late);
    row.addEventListener("click", () => seek(stop.time));
  });
  section.querySelector(".scroll").replaceChildren(list);
}

function markStop(number) {
  const [marked, row] = [
    document.querySelector("tr.current"),
    document.querySelector("#vehicle tbody").rows[number],
  ];
  if (marked === row) return;
  marked?.classList.remove("current");
  row.classList.add("current");
}
