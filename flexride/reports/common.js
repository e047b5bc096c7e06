// What both pages use. Data reaches the document only as text nodes, never as markup.

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const least = (values) => values.reduce((a, b) => Math.min(a, b), Infinity);
const most = (values) => values.reduce((a, b) => Math.max(a, b), -Infinity);

function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  for (const child of children.flat()) node.append(child ?? "");
  return node;
}

function element(tag, attributes = {}, ...children) {
  return filled(document.createElement(tag), attributes, children);
}

// The parser knows SVG's namespace, so that the page need hold no address at all.
const SVG = Object.assign(element("div"), { innerHTML: "<svg></svg>" }).firstChild.namespaceURI;

function shape(tag, attributes = {}, ...children) {
  return filled(document.createElementNS(SVG, tag), attributes, children);
}

function figure(value) {
  if (value === null) return "–";
  const size = Math.abs(value);
  const digits =
    size < 1 ? { maximumSignificantDigits: 3 } : { maximumFractionDigits: size < 100 ? 2 : 1 };
  return (size < 1e-9 ? 0 : value).toLocaleString("en", digits);
}

const counted = (count, noun) => `${figure(count)} ${noun}${count === 1 ? "" : "s"}`;

/** The least of 1, 2 or 5 times a power of ten that is no smaller. */
function roundStep(rough) {
  const unit = 10 ** Math.floor(Math.log10(rough));
  return unit * [1, 2, 5, 10].find((step) => step * unit >= rough * 0.999);
}

function ticks(low, high, step) {
  const first = Math.ceil(low / step - 1e-9);
  const length = Math.floor(high / step + 1e-9) - first + 1;
  return Array.from({ length }, (_, at) => (first + at) * step);
}

/** Columns whose heading is among `numeric` are set to the right. */
function table(headings, rows, numeric = []) {
  const side = (at) => (numeric.includes(headings[at]) ? { class: "number" } : {});
  const row = (tag, cells) =>
    element(
      "tr",
      {},
      cells.map((cell, at) => element(tag, side(at), cell)),
    );
  const body = element(
    "tbody",
    {},
    rows.map((cells) => row("td", cells)),
  );
  return element("table", {}, element("thead", {}, row("th", headings)), body);
}

function showNotes(notes) {
  byId("notes").append(...notes.map((note) => element("p", { class: "note" }, note)));
}

/** Beside a pointer's event, or nowhere if there are no lines. */
function showTip(event, lines) {
  const tip = byId("tip");
  tip.hidden = !lines?.length;
  if (tip.hidden) return;
  tip.textContent = lines.join("\n");
  tip.style.left = `${clamp(event.clientX + 14, 0, innerWidth - tip.offsetWidth - 20)}px`;
  tip.style.top = `${clamp(event.clientY + 16, 0, innerHeight - tip.offsetHeight - 4)}px`;
}

function tipOn(node, linesAt) {
  node.addEventListener("pointermove", (event) => showTip(event, linesAt(event)));
  node.addEventListener("pointerleave", () => showTip());
}

/** Calls the handler of a key's name. */
function keysOn(node, handlers) {
  node.addEventListener("keydown", (event) => {
    if (event.ctrlKey || event.metaKey || event.altKey || !Object.hasOwn(handlers, event.key))
      return;
    event.preventDefault();
    handlers[event.key]();
  });
}

/** A chart's frame, with its grid and the functions that place a value on it. */
function chartFrame({ label, width, height, left, right, low, high, whole = false }) {
  const margin = { left: 54, right: 16, top: 8, bottom: 22 };
  const x = (value) =>
    margin.left + ((value - left) / (right - left)) * (width - margin.left - margin.right);
  const y = (value) =>
    margin.top + ((high - value) / (high - low)) * (height - margin.top - margin.bottom);
  const svg = shape("svg", { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": label });
  const step = roundStep((high - low) / 5);
  for (const value of ticks(low, high, whole ? Math.max(step, 1) : step)) {
    svg.append(
      shape("line", { class: "grid", x1: x(left), x2: x(right), y1: y(value), y2: y(value) }),
      shape(
        "text",
        { x: margin.left - 6, y: y(value) + 4, "text-anchor": "end" },
        tickLabel(value),
      ),
    );
  }
  const across = roundStep(((right - left) * 60) / width);
  for (const value of ticks(left, right, whole ? across : Math.max(across, 1))) {
    svg.append(
      shape("text", { x: x(value), y: height - 6, "text-anchor": "middle" }, tickLabel(value)),
    );
  }
  return { svg, x, y };
}

function tickLabel(value) {
  const notation = Math.abs(value) >= 1e5 ? "compact" : "standard";
  return (value || 0).toLocaleString("en", { notation, maximumSignificantDigits: 5 });
}
