// The map. What does not move is drawn once on a canvas of its own.

const MOST_LABELLED = 60; // vehicles that show their load and where they are going; or places, their name
const MAP_MARGIN = 26;

class CityMap {
  constructor(canvas, { select, redraw }) {
    Object.assign(this, { canvas, redraw, backdrop: element("canvas"), states: [] });
    this.depots = data.depots.map(pointOf).filter(Boolean);
    this.hasRoads = data.roads.some((heads) => heads.length);
    const visited = [...vehicles.flatMap(({ stops }) => stops), ...data.unserved].map(({ place }) =>
      pointOf(place),
    );
    // A large network may reach far beyond the day's stops.
    const shown =
      data.points.length > 500 && visited.some(Boolean) ? visited.filter(Boolean) : data.points;
    this.bounds = [0, 1].map((axis) =>
      [least, most].map((pick) => pick(shown.map((point) => point[axis]))),
    );
    this.fit();
    this.listen(select);
  }

  listen(select) {
    const { canvas } = this;
    let dragged = 0;
    canvas.addEventListener("pointerdown", (event) => {
      dragged = 0;
      canvas.setPointerCapture(event.pointerId);
    });
    canvas.addEventListener("pointermove", (event) => {
      if (!canvas.hasPointerCapture(event.pointerId)) return;
      dragged += Math.hypot(event.movementX, event.movementY);
      this.pan(-event.movementX, -event.movementY);
    });
    canvas.addEventListener(
      "click",
      (event) => dragged < 4 && select(this.nearest(event)?.vehicle ?? null),
    );
    canvas.addEventListener(
      "wheel",
      (event) => {
        // Until the map is clicked, the wheel scrolls the page.
        if (document.activeElement !== canvas && !event.ctrlKey) return;
        event.preventDefault();
        this.zoomBy(
          event.deltaY < 0 ? 1.25 : 0.8,
          event.offsetX - this.width / 2,
          event.offsetY - this.height / 2,
        );
      },
      { passive: false },
    );
    tipOn(canvas, (event) => {
      const state = this.nearest(event);
      return state && [`Vehicle ${state.vehicle.id}`, `${state.load} on board`];
    });
    keysOn(canvas, {
      ArrowLeft: () => this.pan(-50, 0),
      ArrowRight: () => this.pan(50, 0),
      ArrowUp: () => this.pan(0, -50),
      ArrowDown: () => this.pan(0, 50),
      "+": () => this.zoomBy(1.5),
      "=": () => this.zoomBy(1.5),
      "-": () => this.zoomBy(1 / 1.5),
      0: () => this.fit(),
    });
  }

  fit() {
    this.zoom = 1;
    this.centre = this.bounds.map(([low, high]) => (low + high) / 2);
    this.moved();
  }

  pan(right, down) {
    this.centre = [this.centre[0] + right / this.scale, this.centre[1] + down / this.scale];
    this.moved();
  }

  /** About a point that is so far from the middle. */
  zoomBy(factor, right = 0, down = 0) {
    const zoom = clamp(this.zoom * factor, 0.5, 200);
    const shift = 1 - this.zoom / zoom;
    this.zoom = zoom;
    this.pan(right * shift, down * shift);
  }

  moved() {
    this.stale = true;
    this.redraw();
  }

  screen([x, y]) {
    return [
      (x - this.centre[0]) * this.scale + this.width / 2,
      (y - this.centre[1]) * this.scale + this.height / 2,
    ];
  }

  nearest({ offsetX, offsetY }) {
    let [found, reach] = [null, 14];
    for (const state of this.states) {
      const [x, y] = this.screen(state.point);
      const distance = Math.hypot(x - offsetX, y - offsetY);
      if (distance <= reach) [found, reach] = [state, distance];
    }
    return found;
  }

  draw({ states, waiting, refused }, chosen) {
    if (!data.points.length) return;
    if (this.stale) this.drawBackdrop();
    const pen = penOf(this.canvas, this.width, this.height);
    pen.drawImage(this.backdrop, 0, 0, this.width, this.height);
    this.states = states.filter((state) => state.point);
    const detailed = vehicles.length <= MOST_LABELLED;
    const radius = detailed
      ? 8.5
      : clamp((75 * Math.sqrt(this.zoom)) / Math.sqrt(vehicles.length), 2, 5);
    const pointsOf = (entries) => entries.map(({ place }) => pointOf(place)).filter(Boolean);
    pen.globalAlpha = 0.4;
    for (const { point, ahead, status } of detailed ? this.states : []) {
      this.stroke(pen, [[point, ...ahead]], colours[status], 2.5);
    }
    pen.globalAlpha = chosen ? 0.4 : 1;
    this.crosses(pen, pointsOf(refused));
    this.circles(pen, pointsOf(waiting), Math.min(radius, 5.5), null, colours.waiting);
    for (const status of ["standing", "empty", "carrying"]) {
      const some = this.states.filter((state) => state.status === status);
      if (detailed) for (const state of some) this.badge(pen, state, radius);
      else
        this.circles(
          pen,
          some.map((state) => state.point),
          radius,
          colours[status],
        );
    }
    pen.globalAlpha = 1;
    if (chosen) this.drawRoute(pen, chosen);
  }

  drawRoute(pen, vehicle) {
    this.stroke(pen, this.linesOf(vehicle), colours.ink, 1.75);
    for (const [kind, fill] of [
      ["dropoff", colours.card],
      ["pickup", colours.ink],
    ]) {
      const points = vehicle.stops
        .filter((stop) => stop.kind === kind)
        .map((stop) => pointOf(stop.place));
      this.circles(pen, points.filter(Boolean), 3.5, fill, colours.ink);
    }
    const state = this.states.find((each) => each.vehicle === vehicle);
    if (state) this.badge(pen, state, 11);
  }

  drawBackdrop() {
    [this.width, this.height, this.stale] = [
      this.canvas.clientWidth,
      this.canvas.clientHeight,
      false,
    ];
    const [wide, high] = this.bounds.map(([low, top]) => top - low || 1);
    const room = (size) => Math.max(size - 2 * MAP_MARGIN, 1);
    this.scale = this.zoom * Math.min(room(this.width) / wide, room(this.height) / high);
    const pen = penOf(this.backdrop, this.width, this.height);
    const small = data.points.length <= MOST_LABELLED;
    if (this.hasRoads) {
      const roads = data.roads.flatMap((heads, tail) =>
        heads.map((head) => [pointOf(tail), pointOf(head)]),
      );
      this.stroke(pen, roads, colours.road, small ? 3 : 1);
    } else if (vehicles.length <= MOST_LABELLED) {
      this.stroke(
        pen,
        vehicles.flatMap((vehicle) => this.linesOf(vehicle)),
        colours.rule,
        1,
      );
    }
    if (small || !this.hasRoads) this.circles(pen, data.points, small ? 4 : 2, colours.road);
    Object.assign(pen, { fillStyle: colours.muted, font: `11px ${FONT}`, textAlign: "left" });
    data.points.forEach((point, place) => {
      const [x, y] = this.screen(point);
      if (small && /^[^,]{1,12}$/.test(placeName(place)))
        pen.fillText(placeName(place), x + 11, y - 9);
    });
    if (data.km) this.drawScale(pen);
    Object.assign(pen, { strokeStyle: colours.ink, lineWidth: 2 });
    for (const [x, y] of this.depots.map((at) => this.screen(at)))
      pen.strokeRect(x - 9, y - 9, 18, 18);
  }

  drawScale(pen) {
    const km = roundStep((45 * data.km) / this.scale);
    pen.fillRect(4, this.height - 6, (km / data.km) * this.scale, 2);
    pen.fillText(`${figure(km)} km`, 4, this.height - 11);
  }

  linesOf(vehicle) {
    return vehicle.stops.slice(1).map((_, before) => legTo(vehicle, before + 1).points);
  }

  stroke(pen, lines, colour, width) {
    Object.assign(pen, { strokeStyle: colour, lineWidth: width, lineJoin: "round" });
    for (const line of lines) {
      pen.beginPath();
      for (const point of line) pen.lineTo(...this.screen(point));
      pen.stroke();
    }
  }

  // A path for each: one path of thousands of circles takes far longer to fill.
  circles(pen, points, radius, fill, outline) {
    Object.assign(pen, {
      fillStyle: fill,
      strokeStyle: outline,
      lineWidth: Math.min(radius / 2.5, 1.75),
    });
    for (const point of points) {
      pen.beginPath();
      pen.arc(...this.screen(point), radius, 0, 2 * Math.PI);
      if (fill) pen.fill();
      if (outline) pen.stroke();
    }
  }

  crosses(pen, points) {
    const arm = 4 / this.scale;
    const arms = points.flatMap(([x, y]) =>
      [arm, -arm].map((rise) => [
        [x - arm, y - rise],
        [x + arm, y + rise],
      ]),
    );
    this.stroke(pen, arms, colours.late, 1.75);
  }

  badge(pen, { point, status, load }, radius) {
    this.circles(pen, [point], load ? radius : radius - 2, colours[status], colours.card);
    const [x, y] = this.screen(point);
    Object.assign(pen, {
      fillStyle: colours.card,
      font: `bold ${load > 99 ? 8 : 10}px ${FONT}`,
      textAlign: "center",
    });
    if (load) pen.fillText(load, x, y + 3.5);
  }
}
