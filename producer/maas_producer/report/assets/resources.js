// People and tools: which units are in use when, and their rows on the timeline.

class Resource {
  #slices = new Map();

  constructor({ free, booked, ...rest }, index) {
    const bounded = (spans) => spans.map(([start, end, units]) => ({ start, end: end ?? Infinity, units }));
    Object.assign(this, rest, { index, free: bounded(free), booked: bounded(booked) });
    this.units = Math.max(1, most(this.free, ({ units }) => units));
  }

  /** Stretches in which the same jobs use it, in turn. A use is a job and its units. */
  slices(schedule) {
    if (!this.#slices.has(schedule)) this.#slices.set(schedule, this.#sliced(schedule));
    return this.#slices.get(schedule);
  }

  #sliced(schedule) {
    schedule.usesOf ??= grouped(schedule.uses, ([resource]) => resource);
    schedule.jobsByRow ??= new Map(schedule.jobs.map((job) => [job.index, job]));
    const uses = (schedule.usesOf.get(this.index) ?? []).map(([, row, from, to, units]) => {
      const job = schedule.jobsByRow.get(row);
      return { job, units, start: job.start + from, end: job.start + to };
    });
    const starting = grouped(uses, ({ start }) => start);
    const edges = [...new Set(uses.flatMap(({ start, end }) => [start, end]))].sort(compare);
    let active = [];
    return edges.flatMap((start, index) => {
      active = [...active.filter(({ end }) => end > start), ...(starting.get(start) ?? [])].sort((a, b) => compare(a.job.machine.id, b.job.machine.id));
      return active.length ? [{ start, end: edges[index + 1], uses: active }] : [];
    });
  }
}

const resources = data.resources.map((resource, index) => new Resource(resource, index));
const resourcesAt = grouped(resources, (resource) => resource.provider);
const spanAt = (spans, minute) => spans.find(({ start, end }) => start <= minute && minute < end);

/** Many units take two rows. The first has the `height` of both. */
function resourceRows(resource, schedule) {
  const [row, height] = [{ name: "", resource, jobs: [], slices: resource.slices(schedule) }, resource.units > 2 ? 2 : 1];
  return [{ ...row, height, name: resource.id + (resource.units > 1 ? ` ×${resource.units}` : "") }, row].slice(0, height);
}

/** The row's height stands for all units. Those in use are stacked from below, and those that are away are grey. */
function sketchResource(sketch, { resource, slices, height }, row, lit) {
  const units = Math.max(resource.units, most(slices, ({ uses }) => sum(uses, (use) => use.units)));
  const band = (low, high) => [high, low].map((level) => 0.12 + (height - 0.24) * (1 - level / units));
  let since = Math.max(sketch.from, 0);
  for (const { start, end, units: free } of [...resource.free, { start: Infinity, end: Infinity, units }]) {
    if (since < start) sketch.box("closed", since, start, row, [0, height]);
    if (free < units) sketch.box("closed", start, end, row, [0, band(0, free)[0]]);
    since = Math.max(since, end);
  }
  for (const { start, end, units: taken } of resource.booked) sketch.box("booked", start, end, row, band(Math.max(units - taken, 0), units));
  for (const { start, end, uses } of slices) {
    let below = 0;
    for (const { job: { order }, units: used } of uses) {
      const [faded, place] = [lit !== null && !lit.has(order), band(below, (below += used))];
      sketch.box("units", start, end, row, place, faded ? `${order.colour}38` : order.colour);
      if (order.pattern && !faded) sketch.box("pattern", start, end, row, place, `url(#${order.pattern})`);
    }
  }
}

function resourceLines({ resource, slices }, minute) {
  const [uses, free] = [spanAt(slices, minute)?.uses ?? [], spanAt(resource.free, minute)?.units ?? 0];
  const used = sum(uses, ({ units }) => units);
  const absence = spanAt(resource.booked, minute) ? "booked earlier" : "not there";
  const state = !used && !free ? absence : resource.units > 1 ? `${count(used)} of ${count(free)} in use` : used ? "in use" : "free";
  const line = ({ job, start, end }) => `${job.machine.id}: ${end <= job.start ? "set-up for " : ""}${job.order.id}, ${clock.span(start, end)}`;
  return [`${resource.id}: ${state}`, ...uses.slice(0, NAMES_LISTED).map(line)];
}
