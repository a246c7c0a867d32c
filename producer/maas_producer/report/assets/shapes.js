// The timeline's shapes. All that look alike are one path, cut to what is in view, which keeps 20,000 jobs quick to draw.

// Top and bottom within a row, as shares of its height.
const BANDS = { row: [0, 1], bar: [0.14, 0.86], setup: [0.28, 0.72], pause: [0.42, 0.58], rest: [0.77, 0.86], before: [0.06, 0.28] };
const BANDS_WITH_BEFORE = { ...BANDS, bar: [0.36, 0.88], setup: [0.46, 0.78], pause: [0.56, 0.68], rest: [0.81, 0.88] };
const THINNEST = 1.5;
const LINKS_AT_A_GLANCE = 12;

/** Paths by look, in the order in which they are painted. */
class Sketch {
  static LOOKS = [
    "closed", "grid", "group", "booked", "down", "link", "before", "rest", "pause", "unattended", "setup", "job", "units", "pattern",
    "joint", "moved", "now", "waiting", "transport", "outline", "focus",
  ];
  #paths = new Map(Sketch.LOOKS.map((look) => [look, new Map()]));
  labels = [];

  constructor({ from, to, width, rowPixels, comparing }) {
    Object.assign(this, { from, to, width, rowPixels, pixel: (to - from) / width, bands: comparing ? BANDS_WITH_BEFORE : BANDS });
  }

  x(minute) {
    return Math.round(((minute - this.from) / this.pixel) * 10) / 10;
  }

  y(row, share) {
    return Math.round((row + share) * this.rowPixels);
  }

  middle(row) {
    return this.y(row, (this.bands.bar[0] + this.bands.bar[1]) / 2);
  }

  add(look, outline, colour = "") {
    const paths = this.#paths.get(look);
    paths.set(colour, (paths.get(colour) ?? "") + outline);
  }

  /** `band` is the name of one, or its top and bottom. */
  box(look, start, end, row, band, colour) {
    if (end < this.from || start > this.to) return;
    const [left, [top, bottom]] = [Math.max(this.x(start), -9), this.bands[band] ?? band];
    const right = Math.max(Math.min(this.x(end), this.width + 9), left + (look === "closed" ? 0 : look === "joint" ? 1 : THINNEST));
    this.add(look, `M${left} ${this.y(row, top)}H${right}V${this.y(row, bottom)}H${left}z`, colour);
  }

  line(look, start, source, end, target) {
    this.add(look, `M${this.x(start)} ${this.middle(source)}L${this.x(end)} ${this.middle(target)}`);
  }

  get shapes() {
    const paths = [...this.#paths].flatMap(([look, byColour]) =>
      [...byColour].map(([colour, d]) => shape("path", { class: look, d, color: colour.startsWith("#") && colour, fill: colour.startsWith("url") && colour })));
    return [...paths, ...this.labels];
  }
}

function sketchCalendar(sketch, machine, row) {
  // A customer's page has no calendars, and a booking keeps those of its working machines alone.
  if (!data.calendars || (data.booked && !machine.windows.length)) return;
  for (const [start, end] of machine.closed(Math.max(sketch.from, 0), sketch.to)) sketch.box("closed", start, end, row, "row");
  for (const [start, end] of machine.booked) sketch.box("booked", start, end, row, "bar");
  for (const [start, end] of machine.down) sketch.box("down", start, end, row, "row");
}

/** Calls `open` and `closed` for the stretches of a job or a set-up, in turn. */
function split(stretches, start, end, open, closed) {
  for (const [closes, opens] of stretches) {
    if (start < closes) open(start, closes);
    closed(closes, opens);
    start = opens;
  }
  if (start < end || !stretches.length) open(start, end);
}

/** `lit` is the orders that are not faded, or null for all. */
function sketchJobs(sketch, { machine, jobs }, row, lit, isMoved) {
  // Neighbours of one order with no visible gap become one bar, with a joint where there is room for it.
  const bars = [];
  const work = (order) => (start, end) => {
    const last = bars.at(-1);
    if (last?.order !== order || start - last.end >= sketch.pixel / 2) return bars.push({ order, start, end, latest: end - start });
    if (Math.min(last.latest, end - start) > 5 * sketch.pixel) sketch.box("joint", start, start, row, "bar");
    return Object.assign(last, { end: Math.max(last.end, end), latest: end - start });
  };
  const outline = (start, end) => sketch.box("moved", start, end, row, "bar");
  const faded = (order) => lit !== null && !lit.has(order);
  const tint = (order, colour = order.colour) => (faded(order) ? `${colour}38` : colour);
  for (const job of jobs) {
    const { order, begins, start, end, rest } = job;
    if (end + rest < sketch.from || begins > sketch.to) continue;
    const draw = (look, band, colour) => (from, to) => sketch.box(look, from, to, row, band, tint(order, colour));
    const worked = (from, to) => split(machine.whenClosed === "run" ? machine.closed(from, to) : [], from, to, work(order), draw("unattended", "bar"));
    const waits = job.waits(start, end);
    if (begins < start) split(job.resumed ? job.waits(begins, start) : machine.crossed(begins, start), begins, start, draw("setup", "setup", "#2b3545"), draw("pause", "pause", "#98a2b1"));
    split(waits, start, end, worked, draw("pause", "pause"));
    if (rest) draw("rest", "rest")(end, end + rest);
    if (isMoved(job) && !faded(order)) split(waits, start, end, outline, () => {});
  }
  for (const { order, start, end } of bars) {
    sketch.box("job", start, end, row, "bar", tint(order));
    if (faded(order)) continue;
    if (order.pattern) sketch.box("pattern", start, end, row, "bar", `url(#${order.pattern})`);
    const [left, right] = [Math.max(sketch.x(start), 0), Math.min(sketch.x(end), sketch.width)];
    if (right - left > order.id.length * 7 + 6) sketch.labels.push(shape("text", { x: (left + right) / 2, y: sketch.middle(row) + 4 }, order.id));
  }
}

function sketchEarlierPlaces(sketch, moves, row, lit) {
  for (const { order, was, until } of moves) {
    const colour = order?.colour ?? "#7d8898";
    sketch.box("before", was, until ?? was, row, "before", lit === null || lit.has(order) ? colour : `${colour}38`);
  }
}

/** From the end of each component to the first job of the assembly that waits for it. */
function sketchLinks(sketch, schedule, assemblies, rowOf) {
  for (const assembly of assemblies) {
    const job = schedule.jobsOf(assembly).find(({ operation }) => operation === 1);
    if (!job || !rowOf.has(job.machine)) continue;
    for (const component of assembly.components) {
      const last = least(schedule.jobsOf(component), ({ end, rest }) => -end - rest);
      if (!last || !rowOf.has(last.machine)) continue;
      const [x, y, tip, level] = [sketch.x(last.end + last.rest), sketch.middle(rowOf.get(last.machine)), sketch.x(job.start), sketch.middle(rowOf.get(job.machine))];
      // It comes in from above or below, and so stays clear of the work on the assembly's machine.
      const side = y > level ? 1 : -1;
      const edge = level + side * 8;
      sketch.add("link", `M${x} ${y}Q${tip} ${y === level ? edge - 14 : y} ${tip} ${edge}m-3.5 ${side * 6}l3.5 ${-side * 6}l3.5 ${side * 6}`);
    }
  }
}

/** A lot's jobs outlined, with a solid line while it travels and a dotted one while it waits. */
function sketchPath(sketch, schedule, current, rowOf) {
  const path = schedule.pathOf(current);
  for (const { job, previous, leaves, transport, arrives } of [...path, ...schedule.suppliesOf(path[0].job)]) {
    const row = rowOf.get(job.machine);
    if (row === undefined) continue;
    sketch.box(job === current ? "focus" : "outline", job.begins, job.end, row, "bar");
    if (leaves === undefined) continue;
    const source = rowOf.get(previous?.machine) ?? row;
    if (transport || source !== row) sketch.line("transport", leaves, source, arrives, row);
    if (arrives < job.start) sketch.line("waiting", arrives, row, job.start, row);
  }
}
