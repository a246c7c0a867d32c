// The timeline: its rows, its view of time, and what the pointer and the keys do to it.

const SHORTEST_VIEW = 10;
const ROWS_WITHOUT_SCROLLING = 64;
const ROWS_DRAWN_AHEAD = 25;
const CLICK_PIXELS = 6;

class Gantt {
  box = byId("gantt");
  plot = byId("plot");
  job = null;
  highlighted = null;

  show(schedule) {
    const zoomed = this.extent && this.to - this.from < this.extent[1] - this.extent[0] - 1e-6;
    this.schedule = schedule;
    this.comparing = Boolean(schedule.changes?.moved.length) && byId("earlier-places").checked;
    this.rowPixels = (TOUCH ? 26 : 22) + (this.comparing ? 8 : 0);
    const moves = this.comparing ? schedule.changes.moved : [];
    const first = Math.min(least(schedule.jobs, (job) => job.begins)?.begins ?? 0, least(moves, ({ was }) => was)?.was ?? Infinity);
    const last = Math.max(schedule.finish, most(moves, ({ was, until }) => until ?? was));
    const margin = Math.max((last - first) * 0.03, SHORTEST_VIEW / 2);
    // Room before the first job for the transport that leads to it.
    this.extent = [Math.max(0, first - 4 * margin) - margin / 3, last + margin];
    this.#layRows(grouped(moves, ({ from }) => from));
    this.job = null;
    showPath(schedule, null);
    if (zoomed) this.setView(this.from, this.to);
    else this.fit();
  }

  #layRows(movesFrom) {
    const jobsOn = grouped(this.schedule.jobs, (job) => job.machine);
    const wanted = providers[byId("provider").value];
    this.rows = (wanted === undefined ? providers : [wanted]).flatMap((provider) => {
      const rows = machinesOf.get(provider)
        .map((machine) => ({ name: machine.id, machine, jobs: jobsOn.get(machine) ?? [], moves: movesFrom.get(machine.id) ?? [] }))
        .filter(({ jobs, moves }) => byId("unused").checked || jobs.length || moves.length);
      const others = (resourcesAt.get(provider) ?? [])
        .flatMap((resource) => resourceRows(resource, this.schedule))
        .filter(({ slices }) => byId("unused").checked || slices.length);
      return rows.length ? [{ name: provider, jobs: [] }, ...rows, ...others] : [];
    });
    if (!this.rows.length) this.rows = [{ name: "No jobs", jobs: [] }];
    this.rowOf = new Map(this.rows.flatMap(({ machine }, row) => (machine ? [[machine, row]] : [])));
    this.box.style.setProperty("--row", `${this.rowPixels}px`);
    this.box.classList.toggle("comparing", this.comparing);
    this.box.classList.toggle("long", this.rows.length > ROWS_WITHOUT_SCROLLING);
    this.plot.style.height = `${this.rows.length * this.rowPixels}px`;
    byId("rows").replaceChildren(...this.rows.map(({ name, machine, resource }) =>
      element("div", { class: machine ? "machine" : resource ? "resource" : "provider", title: name }, name)));
  }

  fit() {
    this.setView(...this.extent);
  }

  setView(from, to) {
    const [earliest, latest] = [Math.min(0, this.extent[0]), this.extent[1]];
    const length = clamp(to - from, SHORTEST_VIEW, latest - earliest);
    this.from = clamp((from + to - length) / 2, earliest, latest - length);
    this.to = this.from + length;
    this.draw();
  }

  zoom(factor, centre) {
    const inView = this.job && this.job.start >= this.from && this.job.start <= this.to;
    centre ??= inView ? this.job.start : (this.from + this.to) / 2;
    this.setView(centre - (centre - this.from) / factor, centre + (this.to - centre) / factor);
  }

  pan(views) {
    const shift = (this.to - this.from) * views;
    this.setView(this.from + shift, this.to + shift);
  }

  /** The first row in sight, and the one after the last, with `spare` more at either end. */
  #rowsInSight(spare) {
    const { scrollTop, clientHeight } = this.box;
    return [Math.floor(scrollTop / this.rowPixels) - spare, Math.ceil((scrollTop + clientHeight) / this.rowPixels) + spare]
      .map((row) => clamp(row, 0, this.rows.length));
  }

  draw() {
    const { schedule, from, to, job, rowPixels, comparing } = this;
    const { width, height } = this.plot.getBoundingClientRect();
    this.drawn = this.#rowsInSight(ROWS_DRAWN_AHEAD);
    if (!width) return;
    const sketch = new Sketch({ from, to, width, rowPixels, comparing });
    // A narrow axis does without weekdays.
    const [dayPixels, dayName] = width < 400 ? [50, (day) => day.slice(4)] : [78, (day) => day];
    const ticks = clock.ticks(from, to, width / dayPixels);
    byId("axis").replaceChildren(...ticks.filter(({ minute, day }) => width - sketch.x(minute) > (day ? dayPixels : 40)).map(({ minute, day, time }) =>
      element("span", { style: `left: ${sketch.x(minute)}px` }, day && element("b", {}, dayName(day)), time)));
    for (const { minute } of ticks) sketch.add("grid", `M${sketch.x(minute)} 0V${height}`);
    if (data.now !== null) sketch.add("now", `M${sketch.x(data.now)} 0V${height}`);

    const order = job?.order ?? this.highlighted;
    const lit = order && new Set([order, ...order.components, ...order.goesInto]);
    for (let row = this.drawn[0]; row < this.drawn[1]; row++) {
      const { machine, resource, moves } = this.rows[row];
      if (this.rows[row].height) sketchResource(sketch, this.rows[row], row, lit);
      if (!machine && !resource) sketch.add("group", `M0 ${sketch.y(row, 0) + 0.5}H${width}`);
      if (!machine) continue;
      sketchCalendar(sketch, machine, row);
      sketchEarlierPlaces(sketch, moves, row, lit);
      sketchJobs(sketch, this.rows[row], row, lit, (each) => comparing && schedule.moveOf(each));
    }
    const all = sum(orders, (each) => each.components.length) <= LINKS_AT_A_GLANCE ? orders : [];
    const assemblies = job ? order.goesInto : order ? [order, ...order.goesInto] : all;
    sketchLinks(sketch, schedule, assemblies.filter((each) => each.components.length), this.rowOf);
    if (job) sketchPath(sketch, schedule, job, this.rowOf);
    Object.assign(this.plot.dataset, { from, to });
    this.plot.replaceChildren(...sketch.shapes);
  }

  pick(job) {
    this.job = job;
    showPath(this.schedule, job, () => this.pick(null));
    const half = (this.to - this.from) / 2;
    if (job && (job.end < this.from || job.begins > this.to)) this.setView(job.start - half, job.start + half);
    else this.draw();
  }

  /** Scrolls a machine's row into sight, clear of the axis above and the details below. */
  scrollTo(machine) {
    if (!this.rowOf.has(machine)) {
      byId("provider").value = "";
      this.#layRows(grouped(this.comparing ? this.schedule.changes.moved : [], ({ from }) => from));
    }
    const row = this.rowOf.get(machine);
    this.box.scrollTop = clamp(this.box.scrollTop, (row + 2) * this.rowPixels - this.box.clientHeight * 0.6, (row - 1) * this.rowPixels);
    const { top } = byId("rows").children[row].getBoundingClientRect();
    scrollBy(0, top - clamp(top, 60, innerHeight * 0.55));
    this.draw();
  }

  #minuteAt(clientX) {
    const { left, width } = this.plot.getBoundingClientRect();
    return this.from + ((clientX - left) / width) * (this.to - this.from);
  }

  /** The minute, the row and the job under a pointer. */
  #under({ clientX, clientY }) {
    const minute = this.#minuteAt(clientX);
    const row = this.rows[Math.floor((clientY - this.plot.getBoundingClientRect().top) / this.rowPixels)] ?? { jobs: [] };
    if (row.resource) return { minute, row, job: spanAt(row.slices, minute)?.uses[0].job ?? null };
    const distance = (job) => Math.max(job.begins - minute, minute - job.end);
    const job = least(row.jobs, distance);
    return { minute, row, job: job && distance(job) <= this.#minuteAt(clientX + (TOUCH ? 14 : 3)) - minute ? job : null };
  }

  #step(across, down) {
    const busy = this.rows.filter(({ jobs }) => jobs.length);
    const current = this.job;
    const row = current ? busy[busy.findIndex(({ machine }) => machine === current.machine) + down] : busy[0];
    if (!row) return;
    const next = current && across
      ? row.jobs[row.jobs.indexOf(current) + across]
      : least(row.jobs, (job) => Math.abs(job.start - (current?.start ?? this.from)));
    if (!next) return;
    this.pick(next);
    this.scrollTo(next.machine);
  }

  /** Call once, after the first drawing. */
  listen() {
    const zoomIn = () => this.zoom(2);
    const zoomOut = () => this.zoom(0.5);
    const fit = () => this.fit();
    const buttons = { "zoom-in": zoomIn, "zoom-out": zoomOut, fit, back: () => this.pan(-0.5), forward: () => this.pan(0.5) };
    for (const [id, act] of Object.entries(buttons)) byId(id).addEventListener("click", act);
    const keys = new Map(Object.entries({
      ArrowLeft: () => this.#step(-1, 0), ArrowRight: () => this.#step(1, 0),
      ArrowUp: () => this.#step(0, -1), ArrowDown: () => this.#step(0, 1),
      "+": zoomIn, "=": zoomIn, "-": zoomOut, 0: fit, Escape: () => this.pick(null),
    }));
    this.box.addEventListener("keydown", (event) => {
      if (!keys.has(event.key) || event.ctrlKey || event.metaKey || event.altKey) return;
      event.preventDefault();
      keys.get(event.key)();
    });
    this.box.addEventListener("scroll", () => {
      const [first, last] = this.#rowsInSight(0);
      if (first < this.drawn[0] || last > this.drawn[1]) this.draw();
    });
    this.#listenToPointer();
  }

  #listenToPointer() {
    this.plot.addEventListener("pointermove", (event) => {
      const { job, row, minute } = event.buttons ? {} : this.#under(event);
      if (row?.resource) showTooltip(event, resourceLines(row, minute));
      else showTooltip(event, job ? [lotTitle(job), ...jobLines(this.schedule, job)] : row?.machine && takenLines(row.machine, minute));
    });
    this.plot.addEventListener("pointerleave", (event) => showTooltip(event, null));
    this.plot.addEventListener("pointerdown", (down) => {
      if (!down.button && down.isPrimary) this.#follow(down);
    });
    this.plot.addEventListener("wheel", (event) => {
      const across = Math.abs(event.deltaX) > Math.abs(event.deltaY);
      if (event.ctrlKey) this.zoom(Math.exp(-clamp(event.deltaY, -50, 50) / 100), this.#minuteAt(event.clientX));
      else if (across) this.pan(event.deltaX / this.plot.clientWidth);
      else return;
      event.preventDefault();
    }, { passive: false });
  }

  /** A press selects. A drag zooms with a mouse, and moves through time with a finger. */
  #follow(down) {
    const gesture = new AbortController();
    const on = (type, act) => this.plot.addEventListener(type, act, { signal: gesture.signal });
    const [mouse, { left, width }] = [down.pointerType === "mouse", this.plot.getBoundingClientRect()];
    const band = shape("rect", { class: "band", height: "100%" });
    let [dragged, lastX] = [false, down.clientX];
    this.plot.setPointerCapture(down.pointerId);
    on("pointermove", ({ clientX }) => {
      dragged ||= Math.abs(clientX - down.clientX) > CLICK_PIXELS;
      if (!dragged) return;
      if (mouse) this.plot.append(fill(band, { x: Math.min(clientX, down.clientX) - left, width: Math.abs(clientX - down.clientX) }, []));
      else this.pan((lastX - clientX) / width);
      lastX = clientX;
    });
    on("pointercancel", () => {
      gesture.abort();
      band.remove();
    });
    on("pointerup", ({ clientX }) => {
      gesture.abort();
      this.box.focus({ preventScroll: true, focusVisible: false });
      if (!dragged) this.pick(this.#under(down).job);
      else if (mouse) this.setView(...[down.clientX, clientX].sort(compare).map((x) => this.#minuteAt(x)));
    });
  }
}
