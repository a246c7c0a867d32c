// The Gantt chart: its rows, its view of time, and what the pointer and the keys do to it.

const TOUCH = matchMedia("(pointer: coarse)").matches;
const ROW_PIXELS = TOUCH ? 26 : 22;
const SHORTEST_VIEW = 10;

class Gantt {
  plot = byId("plot");
  job = null;
  highlighted = null;

  /** `onPick` hears of each job that is selected, and of null when none is. */
  constructor(onPick) {
    this.onPick = onPick;
    byId("gantt").style.setProperty("--row", `${ROW_PIXELS}px`);
  }

  show(schedule) {
    const zoomed = this.extent && this.to - this.from < this.extent[1] - this.extent[0] - 1e-6;
    this.schedule = schedule;
    const first = schedule.jobs[0]?.start ?? 0;
    const margin = Math.max((schedule.end - first) * 0.03, SHORTEST_VIEW / 2);
    // Room before the first job for the transport that leads to it.
    this.extent = [Math.max(0, first - 4 * margin) - margin / 3, schedule.end + margin];
    this.#layRows();
    this.job = null;
    this.onPick(null);
    return zoomed ? this.setView(this.from, this.to) : this.fit();
  }

  #layRows() {
    const jobsOn = new Map(machines.map((machine) => [machine, []]));
    for (const job of this.schedule.jobs) jobsOn.get(job.machine).push(job);
    const wanted = providers[byId("provider").value];
    this.rows = (wanted === undefined ? providers : [wanted]).flatMap((provider) => {
      const rows = machines
        .filter((machine) => machine.provider === provider && (byId("unused").checked || jobsOn.get(machine).length))
        .map((machine) => ({ name: machine.id, machine, jobs: jobsOn.get(machine) }));
      return rows.length ? [{ name: provider, jobs: [] }, ...rows] : [];
    });
    if (!this.rows.length) this.rows = [{ name: "No jobs", jobs: [] }];
    byId("rows").replaceChildren(...this.rows.map(({ name, machine }) =>
      element("div", { class: machine ? "machine" : "provider", title: name }, name)));
  }

  fit() {
    return this.setView(...this.extent);
  }

  setView(from, to) {
    const [earliest, latest] = [Math.min(0, this.extent[0]), this.extent[1]];
    const length = clamp(to - from, SHORTEST_VIEW, latest - earliest);
    this.from = clamp((from + to - length) / 2, earliest, latest - length);
    this.to = this.from + length;
    return this.draw();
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

  draw() {
    const { rows, from, to, job } = this;
    const width = this.plot.clientWidth;
    const view = { rows, from, to, pixel: (to - from) / width };
    const ticks = clock.ticks(from, to, Math.max(2, width / 78));
    byId("axis").replaceChildren(...ticks.filter(({ minute, day }) => (to - minute) / view.pixel > (day ? 76 : 40)).map(({ minute, day, time }) =>
      element("span", { style: `left: ${(minute - from) / view.pixel}px` }, day && element("b", {}, day), time)));
    const traces = [
      ...calendarTraces(view),
      ...jobTraces(view, job?.order ?? this.highlighted),
      ...(job ? pathTraces(view, this.schedule.pathOf(job), job) : []),
    ];
    const bare = { showticklabels: false, zeroline: false, tickmode: "array" };
    const groups = rows.flatMap(({ machine }, row) => (machine ? [] : [row - 0.48]));
    return Plotly.react(this.plot, traces, {
      xaxis: { ...bare, range: [from, to], tickvals: ticks.map(({ minute }) => minute), gridcolor: "#e6eaef" },
      yaxis: { ...bare, range: [rows.length - 0.5, -0.5], tickvals: groups, gridcolor: "#b9c2ce", fixedrange: true },
      width, height: rows.length * ROW_PIXELS, margin: { l: 0, r: 0, t: 0, b: 0 },
      // On a touch screen a drag must scroll the page.
      font: PLOT_FONT, showlegend: false, hovermode: false, dragmode: TOUCH ? false : "zoom",
    }, PLOT_CONFIG);
  }

  pick(job) {
    this.job = job;
    this.onPick(job);
    if (job && (job.end < this.from || job.start > this.to)) {
      const half = (this.to - this.from) / 2;
      this.setView(job.start - half, job.start + half);
    } else {
      this.draw();
    }
  }

  /** The minute, the machine and the job under a pointer. */
  #under({ clientX, clientY }) {
    const box = this.plot.getBoundingClientRect();
    const pixel = (this.to - this.from) / box.width;
    const minute = this.from + (clientX - box.left) * pixel;
    const { machine, jobs = [] } = this.rows[Math.floor((clientY - box.top) / ROW_PIXELS)] ?? {};
    const distance = (job) => Math.max(job.start - minute, minute - job.end);
    const job = least(jobs, distance);
    return { minute, machine, job: job && distance(job) <= (TOUCH ? 14 : 3) * pixel ? job : null };
  }

  #step(across, down) {
    const busy = this.rows.filter(({ jobs }) => jobs.length);
    if (!busy.length) return;
    const current = this.job;
    const row = current ? busy[busy.findIndex(({ machine }) => machine === current.machine) + down] : busy[0];
    if (!row) return;
    const next = current && across
      ? row.jobs[row.jobs.indexOf(current) + across]
      : least(row.jobs, (job) => Math.abs(job.start - (current?.start ?? this.from)));
    if (!next) return;
    this.pick(next);
    const top = byId("rows").children[this.rows.indexOf(row)].getBoundingClientRect().top;
    scrollBy(0, top - clamp(top, 60, innerHeight * 0.6));
  }

  /** Call once, after the first drawing. */
  listen() {
    const zoomIn = () => this.zoom(2);
    const zoomOut = () => this.zoom(0.5);
    const fit = () => this.fit();
    const buttons = { "zoom-in": zoomIn, "zoom-out": zoomOut, fit, earlier: () => this.pan(-0.5), later: () => this.pan(0.5) };
    for (const [id, act] of Object.entries(buttons)) byId(id).addEventListener("click", act);
    const keys = new Map(Object.entries({
      ArrowLeft: () => this.#step(-1, 0), ArrowRight: () => this.#step(1, 0),
      ArrowUp: () => this.#step(0, -1), ArrowDown: () => this.#step(0, 1),
      "+": zoomIn, "=": zoomIn, "-": zoomOut, 0: fit, Escape: () => this.pick(null),
    }));
    byId("gantt").addEventListener("keydown", (event) => {
      if (!keys.has(event.key) || event.ctrlKey || event.metaKey || event.altKey) return;
      event.preventDefault();
      keys.get(event.key)();
    });
    this.#listenToPointer();
  }

  #listenToPointer() {
    this.plot.on("plotly_relayout", (change) => {
      if ("xaxis.range[0]" in change) this.setView(change["xaxis.range[0]"], change["xaxis.range[1]"]);
    });
    this.plot.addEventListener("pointermove", (event) => {
      if (event.pointerType === "mouse") showTooltip(event, event.buttons ? null : this.#under(event));
    });
    this.plot.addEventListener("pointerleave", (event) => showTooltip(event, null));
    // Plotly covers the page while a button is down, so the release is heard on the window.
    this.plot.addEventListener("pointerdown", (down) => {
      if (down.button) return;
      const gesture = new AbortController();
      const { signal } = gesture;
      addEventListener("pointercancel", () => gesture.abort(), { signal });
      addEventListener("pointerup", (up) => {
        gesture.abort();
        if (Math.hypot(up.clientX - down.clientX, up.clientY - down.clientY) > 5) return;
        byId("gantt").focus({ preventScroll: true, focusVisible: false });
        this.pick(this.#under(down).job);
      }, { signal });
    });
    this.plot.addEventListener("wheel", (event) => {
      const sideways = Math.abs(event.deltaX) > Math.abs(event.deltaY);
      if (event.ctrlKey) this.zoom(Math.exp(-clamp(event.deltaY, -50, 50) / 100), this.#under(event).minute);
      else if (sideways) this.pan(event.deltaX / this.plot.clientWidth);
      else return;
      event.preventDefault();
    }, { passive: false });
  }
}
