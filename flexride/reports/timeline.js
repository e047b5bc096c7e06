// A row for each vehicle. An empty element scrolls, and the canvas under it draws the rows in sight.

const ROW =
  vehicles.length > 6
    ? { height: 50, top: 5, load: 20, lane: 5 }
    : { height: 84, top: 8, load: 42, lane: 7 };
const [AXIS, LABELS, SCROLLBAR] = [22, 92, 18];
const CLOCK_STEPS = [1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720];
const ORDERS = {
  "As in the plan": () => 0,
  "Earliest start": (a, b) => a.stops[0].time - b.stops[0].time,
  "Most requests": (a, b) => b.served - a.served,
  "Longest wait": (a, b) => b.longestWait - a.longestWait,
};

class Timeline {
  constructor(canvas, scroller, { view, select, seek, redraw }) {
    Object.assign(this, {
      canvas,
      scroller,
      view,
      redraw,
      rows: vehicles,
      from: opens,
      to: closes,
    });
    this.peak = most([1, ...vehicles.map((vehicle) => vehicle.peak)]);
    scroller.firstElementChild.style.height = `${AXIS + vehicles.length * ROW.height}px`;
    scroller.addEventListener("scroll", redraw);
    scroller.addEventListener("click", (event) => {
      const { vehicle, time } = this.under(event);
      if (vehicle) select(vehicle);
      if (time !== null) seek(time);
    });
    tipOn(scroller, (event) => this.describe(this.under(event)));
    const step = (rows) => () => {
      const row =
        view.chosen || Math.abs(rows) === Infinity ? this.rows.indexOf(view.chosen) + rows : 0;
      select(this.rows[clamp(row, 0, vehicles.length - 1)] ?? null);
    };
    const times = () => view.chosen?.stops.map((stop) => stop.time) ?? [];
    keysOn(scroller, {
      ArrowDown: step(1),
      ArrowUp: step(-1),
      PageDown: step(10),
      PageUp: step(-10),
      End: step(Infinity),
      Home: step(-Infinity),
      ArrowRight: () => seek(times().find((time) => time > view.now) ?? view.now),
      ArrowLeft: () => seek(times().findLast((time) => time < view.now) ?? view.now),
      "+": () => this.zoomBy(2),
      "=": () => this.zoomBy(2),
      "-": () => this.zoomBy(0.5),
    });
  }

  sort(order) {
    this.rows = [...vehicles].sort(ORDERS[order]);
    this.scroller.scrollTop = 0;
    this.redraw();
  }

  reveal(vehicle) {
    const top = this.rows.indexOf(vehicle) * ROW.height;
    const { scroller } = this;
    scroller.scrollTop = clamp(
      scroller.scrollTop,
      top + AXIS + ROW.height - scroller.clientHeight,
      top,
    );
  }

  zoomBy(factor) {
    this.centreOn(
      this.view.now,
      Math.min(Math.max((this.to - this.from) / factor, 5), closes - opens),
    );
    this.redraw();
  }

  centreOn(time, length) {
    this.from = clamp(time - length / 2, opens, closes - length);
    this.to = this.from + length;
  }

  x(time) {
    return LABELS + ((time - this.from) / (this.to - this.from)) * (this.width - LABELS);
  }

  under({ clientX, clientY }) {
    const box = this.canvas.getBoundingClientRect();
    const [x, y] = [clientX - box.left - LABELS, clientY - box.top - AXIS];
    return {
      vehicle:
        y < 0 ? undefined : this.rows[Math.floor((y + this.scroller.scrollTop) / ROW.height)],
      time: x < 0 ? null : this.from + (x / (this.width - LABELS)) * (this.to - this.from),
    };
  }

  describe({ vehicle, time }) {
    if (!vehicle) return null;
    const near =
      time === null
        ? []
        : vehicle.stops.filter((stop) => Math.abs(this.x(stop.time) - this.x(time)) < 5);
    const lines = near.slice(0, 6).map((stop) => {
      const window = windowText(stop) && `(${windowText(stop)})`;
      return [timeText(stop.time), KINDS[stop.kind], stop.request, window]
        .filter(Boolean)
        .join("  ");
    });
    const load = time === null ? "" : `, ${vehicle.stops[stopAt(vehicle, time)].load} on board`;
    return [`Vehicle ${vehicle.id}${load}`, ...lines];
  }

  draw() {
    const { now, chosen } = this.view;
    const [whole, height] = [this.canvas.clientWidth, this.canvas.clientHeight];
    const pen = penOf(this.canvas, whole, height);
    this.width = Math.max(whole - SCROLLBAR, LABELS + 1);
    if (now < this.from || now > this.to) this.centreOn(now, this.to - this.from);
    const scrolled = this.scroller.scrollTop;
    const first = Math.max(Math.floor(scrolled / ROW.height), 0);
    const seen = this.rows.slice(first, first + Math.ceil(height / ROW.height) + 1);
    seen.forEach((vehicle, at) => {
      pen.save();
      pen.translate(0, Math.round(AXIS + (first + at) * ROW.height - scrolled));
      this.drawLabel(pen, vehicle, vehicle === chosen);
      pen.beginPath();
      pen.rect(LABELS, 0, this.width - LABELS + 1, ROW.height);
      pen.clip();
      this.drawLoad(pen, vehicle);
      this.drawWindows(pen, vehicle);
      pen.restore();
    });
    this.drawAxis(pen, whole);
    pen.fillStyle = colours.ink;
    pen.fillRect(this.x(now) - 0.75, AXIS - 5, 1.5, Math.min(height, seen.length * ROW.height + 5));
  }

  drawLabel(pen, vehicle, chosen) {
    pen.fillStyle = colours.chosen;
    if (chosen) pen.fillRect(0, 0, this.width, ROW.height);
    pen.fillStyle = colours.rule;
    pen.fillRect(0, ROW.height - 1, this.width, 1);
    Object.assign(pen, { fillStyle: colours.ink, font: `600 13px ${FONT}`, textAlign: "left" });
    const letters = [...vehicle.id];
    pen.fillText(
      letters.length > 11
        ? `${letters.slice(0, 5).join("")}…${letters.slice(-5).join("")}`
        : vehicle.id,
      6,
      21,
      LABELS - 10,
    );
    Object.assign(pen, { fillStyle: colours.muted, font: `11px ${FONT}` });
    pen.fillText(
      `peak ${vehicle.peak}${vehicle.capacity ? ` of ${vehicle.capacity}` : ""}`,
      6,
      36,
      LABELS - 10,
    );
  }

  span(pen, colour, from, to, top, height) {
    pen.fillStyle = colour;
    // On whole pixels, so that neighbours show no seam.
    const left = Math.round(this.x(from));
    pen.fillRect(left, top, Math.max(Math.round(this.x(to)) - left, 1), height);
  }

  drawLoad(pen, { stops, capacity, peak }) {
    const [floor, full] = [ROW.top + ROW.load, capacity ? Math.max(capacity, peak) : this.peak];
    this.span(pen, colours.band, stops[0].time, stops.at(-1).time, ROW.top, ROW.load);
    for (let at = 1; at < stops.length; at++) {
      const [{ load, time: since }, { time, setsOff }] = [stops[at - 1], stops[at]];
      const height = Math.max(Math.round((ROW.load * load) / full), 2);
      if (load > 0) this.span(pen, colours.carrying, since, time, floor - height, height);
      else if (setsOff < time) this.span(pen, colours.empty, setsOff, time, floor - 3, 3);
    }
  }

  drawWindows(pen, vehicle) {
    for (const { stop, from, to, lane } of windowsOf(vehicle)) {
      const top = ROW.top + ROW.load + 3 + lane * ROW.lane;
      this.span(pen, colours.window, from, to, top, 3);
      if (stop.late) this.span(pen, colours.late, to, stop.time, top, 3);
      pen.fillStyle = colours.ink;
      pen.fillRect(Math.round(this.x(stop.time)) - 1, top - 1, 2, 5);
    }
  }

  drawAxis(pen, whole) {
    pen.clearRect(0, 0, whole, AXIS);
    const rough = ((this.to - this.from) * 64) / (this.width - LABELS);
    const step = (data.clock && CLOCK_STEPS.find((each) => each >= rough)) || roundStep(rough);
    Object.assign(pen, { fillStyle: colours.muted, font: `11px ${FONT}`, textAlign: "center" });
    for (const time of ticks(this.from, this.to, step)) {
      pen.fillText(timeText(time, false), this.x(time), 12);
      pen.fillRect(Math.round(this.x(time)), AXIS - 5, 1, 4);
    }
    pen.fillStyle = colours.road;
    pen.fillRect(0, AXIS - 1, this.width, 1);
  }
}
