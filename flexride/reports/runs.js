// The page for training runs: for each problem the comparison, the curves and the runs.

const HUES = [
  "#3b76ef",
  "#e0821a",
  "#12a08a",
  "#d9468f",
  "#8b6be0",
  "#7c9a1f",
  "#2ba3cf",
  "#a86b4c",
];
const hueOf = (group) => HUES[group % HUES.length];
const dotOf = (group) => element("i", { class: "dot", style: `background: ${hueOf(group)}` });
const card = (title, ...children) =>
  element("section", { class: "card" }, element("h3", {}, title), ...children);
const scrolling = (list) => element("div", { class: "scroll", tabindex: 0 }, list);

function comparisonCard({ comparison, groups }) {
  if (!comparison) {
    const finished = groups.some(({ runs }) => runs.some((run) => run.finished));
    const why = finished ? "No days were held out to compare on." : "No run has finished yet.";
    return card("Comparison", element("p", { class: "absent" }, why));
  }
  const { headings, rows } = comparison;
  const several = groups.length > 1;
  const cells = ({ group, agent, seeds, cells: own }) => {
    const settings = several ? [[dotOf(group), groups[group].name]] : [];
    return [...settings, agent, seeds, ...own];
  };
  const list = table(
    [...(several ? ["settings"] : []), "agent", "seeds", ...headings],
    rows.map(cells),
    ["seeds", ...headings],
  );
  rows.forEach(({ group, objective }, at) => {
    const rivals = rows
      .filter((row) => row.group === group)
      .map((row) => row.objective ?? Infinity);
    list.tBodies[0].rows[at].classList.toggle(
      "best",
      objective !== null && objective <= least(rivals) + 1e-9,
    );
  });
  const hint =
    "Means over the finished seeds, with the standard error of the first figure. Lower is better there, and the lowest is marked.";
  return card("Comparison", scrolling(list), element("p", { class: "hint" }, hint));
}

/** A line has rows of step, mean, lowest, highest and seeds. */
function curveCard({ tag, lines, baselines }, groups, shown) {
  const drawn = lines
    .map((rows, group) => ({ rows, group }))
    .filter(({ rows, group }) => rows.length && shown[group]);
  if (!drawn.length) return [];
  const column = (at) => drawn.flatMap(({ rows }) => rows.map((row) => row[at]));
  // Groups that share a baseline's cost share its line.
  const levels = new Map(
    drawn.flatMap(({ group }) =>
      Object.entries(baselines[group]).map(([name, cost]) => [`${name}: ${figure(cost)}`, cost]),
    ),
  );
  const [first, last, low, high] = [
    least(column(0)),
    most(column(0)),
    least([...column(2), ...levels.values()]),
    most([...column(3), ...levels.values()]),
  ];
  const [wider, taller] = [
    first === last ? 1 : 0,
    (high - low) * 0.05 || Math.abs(high) * 0.05 || 1,
  ];
  const range = {
    left: first - wider,
    right: last + wider,
    low: low - taller,
    high: high + taller,
  };
  const size = { width: 420, height: 210 };
  const { svg, x, y } = chartFrame({ label: `${tag} by step`, ...size, ...range });
  for (const cost of levels.values()) {
    const ends = { x1: x(range.left), x2: x(range.right), y1: y(cost), y2: y(cost) };
    svg.append(shape("line", { ...ends, stroke: "currentColor", "stroke-dasharray": "4 4" }));
  }
  for (const { rows, group } of drawn) {
    const along = (at) => rows.map((row) => `${x(row[0])},${y(row[at])}`);
    const hue = hueOf(group);
    const dashes = group < HUES.length ? "none" : `${2 * Math.floor(group / HUES.length)} 2`;
    svg.append(
      shape("polygon", {
        points: [...along(2), ...along(3).reverse()].join(" "),
        fill: hue,
        opacity: 0.16,
      }),
      shape("polyline", {
        points: along(1).join(" "),
        fill: "none",
        stroke: hue,
        "stroke-width": 1.75,
        "stroke-dasharray": dashes,
      }),
    );
    for (const [step, mean] of rows.length <= 12 ? rows : []) {
      svg.append(shape("circle", { cx: x(step), cy: y(mean), r: 2.5, fill: hue }));
    }
  }
  tipOn(svg, ({ clientX }) => {
    const box = svg.getBoundingClientRect();
    const off = (row) => Math.abs(x(row[0]) - ((clientX - box.left) / box.width) * size.width);
    return drawn.map(({ rows, group }) => {
      const [step, mean, lowest, highest, seeds] = rows.reduce((a, b) => (off(b) < off(a) ? b : a));
      const band = seeds > 1 ? ` (${figure(lowest)} to ${figure(highest)}, ${seeds} seeds)` : "";
      return `${groups[group].name}, step ${figure(Math.round(step))}: ${figure(mean)}${band}`;
    });
  });
  if (!levels.size) return card(tag, svg);
  const named = [...levels.keys()].sort((a, b) => levels.get(b) - levels.get(a)).join("; ");
  return card(tag, svg, element("p", { class: "hint" }, `Dashed, from the top: ${named}.`));
}

function curves({ charts, groups }) {
  if (!charts.length)
    return [
      card(
        "Learning curves",
        element("p", { class: "absent" }, "There are no TensorBoard events."),
      ),
    ];
  const shown = groups.map(() => true);
  const grid = element("div", { class: "charts" });
  const draw = () =>
    grid.replaceChildren(...charts.flatMap((chart) => curveCard(chart, groups, shown)));
  const switches = groups.map(({ name, runs }, group) => {
    const box = element("input", { type: "checkbox", checked: "" });
    box.addEventListener("change", () => {
      shown[group] = box.checked;
      draw();
    });
    return element(
      "li",
      {},
      element("label", {}, box, dotOf(group), `${name} (${counted(runs.length, "seed")})`),
    );
  });
  draw();
  const hint = element(
    "p",
    { class: "hint" },
    "A line is the mean over seeds, by step. Its band runs from the lowest seed to the highest.",
  );
  return [card("Learning curves", element("ul", { class: "legend" }, switches), hint), grid];
}

function runsCard({ groups }) {
  const rows = groups.flatMap(({ name, runs }, group) =>
    runs.map(({ folder, seed, step, finished }) => [
      [dotOf(group), name],
      folder,
      seed,
      figure(step),
      finished ? "finished" : "unfinished",
    ]),
  );
  return card(
    "Runs",
    scrolling(
      table(["settings", "folder", "seed", "last step", "state"], rows, ["seed", "last step"]),
    ),
  );
}

const runs = data.flatMap(({ groups }) => groups.flatMap((group) => group.runs));
const unfinished = runs.filter((run) => !run.finished).length;
byId("subtitle").textContent = [...data.map(({ name }) => name), counted(runs.length, "run")].join(
  " · ",
);
if (unfinished)
  showNotes([
    `Unfinished: ${counted(unfinished, "run")}, with curves so far and no place in the comparison.`,
  ]);
for (const problem of data) {
  const heading = data.length > 1 ? [element("h2", {}, problem.name)] : [];
  byId("problems").append(
    element(
      "div",
      { class: "problem" },
      heading,
      comparisonCard(problem),
      curves(problem),
      runsCard(problem),
    ),
  );
}
