// The embedded data, with its indexes turned into objects.

// After Okabe and Ito's colours, which most colour-blind readers can tell apart. Eight colours and seven patterns
// repeat only after 56 orders.
const COLOURS = ["#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#c9b800", "#5b3f8f"];
const PATTERNS = [null, "rising", "dots", "falling", "level", "crosses", "grid"];

const data = JSON.parse(byId("data").textContent);
const clock = new Clock(data.clock);

class Machine {
  constructor({ windows, down, booked, transport, ...rest }) {
    const bounded = (spans) => spans.map(([start, end, run]) => [start, end ?? Infinity, run]);
    Object.assign(this, rest, { windows: bounded(windows), down: bounded(down), booked: bounded(booked) });
    this.transport = new Map(transport);
  }

  /** The stretches outside its windows between two minutes. */
  closed(from, to) {
    const stretches = [];
    let since = from;
    for (let index = this.#firstEndingAfter(from); this.windows[index]?.[0] < to; index++) {
      const [opens, closes] = this.windows[index];
      if (since < opens) stretches.push([since, opens]);
      since = closes;
    }
    return since < to ? [...stretches, [since, to]] : stretches;
  }

  /** The closed time within a job or a set-up. */
  crossed(from, to) {
    return this.whenClosed === "stop" ? [] : this.closed(from, to);
  }

  #firstEndingAfter(minute) {
    let [low, high] = [0, this.windows.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (this.windows[middle][1] > minute) high = middle;
      else low = middle + 1;
    }
    return low;
  }

  tripTo(other) {
    return other === this ? 0 : this.transport.get(other.id);
  }
}

const machines = data.machines.map((machine) => new Machine(machine));
const machinesOf = grouped(machines, (machine) => machine.provider);
const providers = [...machinesOf.keys()];

const orders = data.orders.map((order, index) => ({
  ...order, index, transport: new Map(order.transport), goesInto: [],
  colour: COLOURS[index % COLOURS.length], pattern: PATTERNS[index % PATTERNS.length],
}));
const orderById = new Map(orders.map((order) => [order.id, order]));
for (const order of orders) {
  order.components = order.after.map((id) => orderById.get(id)).filter(Boolean);
  for (const component of order.components) component.goesInto.push(order);
}

class Job {
  constructor([order, part, operation, machine, start, length, parts = 1, setup = 0, early, ...resumed], index) {
    this.index = index;
    this.order = orders[order];
    this.part = part;
    this.parts = parts;
    this.operation = operation;
    this.machine = machines[machine];
    this.begins = start - setup;
    this.start = start;
    this.end = start + length;
    this.arrival = early === undefined ? null : start - early;
    this.resumed = resumed.length ? resumed : null;
  }

  get rest() {
    return this.order.waits[this.operation - 1] ?? 0;
  }

  get family() {
    return this.order.families[this.operation - 1] ?? null;
  }

  /** The stretches between two of its minutes in which it waits. */
  waits(from, to) {
    if (!this.resumed) return this.machine.whenClosed === "pause" ? this.machine.closed(from, to) : [];
    const edges = this.resumed.slice(4);
    const stretches = edges.flatMap((edge, index) => (index % 2 ? [] : [[Math.max(from, edge), Math.min(to, edges[index + 1])]]));
    return stretches.filter(([start, end]) => start < end);
  }

  /** As `JobTimes` in Python. */
  get times() {
    if (this.resumed) {
      const [setup, work, paused, unattended] = this.resumed;
      return { setup, work, paused, unattended };
    }
    const closed = (from, to) => sum(this.machine.crossed(from, to), ([start, end]) => end - start);
    const [setup, whole, within] = [this.start - this.begins, this.end - this.start, closed(this.start, this.end)];
    return this.machine.whenClosed === "pause"
      ? { setup: setup - closed(this.begins, this.start), work: whole - within, paused: within, unattended: 0 }
      : { setup, work: whole, paused: 0, unattended: within };
  }
}

const providersOf = (places) => [...new Set(places.map(({ provider }) => provider))].sort(compare);
const jobKey = (order, part, operation) => `${order?.index} ${part} ${operation}`;

class Schedule {
  #rows;
  #jobs;
  #byOrder;
  #moves;

  constructor({ jobs, providers, machines, resources, changes, ...figures }) {
    Object.assign(this, figures);
    this.resourceLoads = new Map(resources.map(([name, work, peak, utilisation]) => [name, { work, peak, utilisation }]));
    this.#rows = jobs;
    this.providers = new Map(providers.map(([name, work, share, revenue]) => [name, { work, share, revenue }]));
    this.loads = new Map(machines.map(([name, work, setup, idle, utilisation]) => [name, { work, setup, idle, utilisation }]));
    this.recommended = this.id === data.recommended;
    this.jobCount = jobs.length;
    this.workers = providersOf(jobs.map((row) => data.machines[row[3]]));
    this.finish = Math.max(most(jobs, (row) => row[4] + row[5]), most(this.completions, (minute) => minute ?? 0));
    this.late = orders.filter((order) => this.lateness(order) > 0);
    this.worstDelay = most(this.late, (order) => this.lateness(order));
    this.changes = changes && {
      // A provider is not told the machine, or the order, of a job that is now with another.
      moved: changes.moved.map(([order, part, operation, from, was, until, to, start]) =>
        ({ order: orders[order], part, operation, from, was, until, to, start })),
      // Results of 0.2 and earlier list only the orders that are later, and not what else became of them.
      orders: (changes.orders.length ? changes.orders : changes.later)
        .map(([order, was, wereAt = [], areAt = [], oldPrice = null, price = null]) => ({ order: orders[order], was, wereAt, areAt, oldPrice, price }))
        .filter(({ order }) => order),
      added: changes.added.map((order) => orders[order]).filter(Boolean),
    };
  }

  /** By start. Built on first use, since most schedules are never opened. */
  get jobs() {
    this.#jobs ??= this.#rows.map((row, index) => new Job(row, index)).sort((a, b) => a.start - b.start || a.end - b.end);
    return this.#jobs;
  }

  /** What a party goes by: a customer the figures of its table, and a provider every job. */
  get outcome() {
    if (!forCustomer) return JSON.stringify([this.#rows, this.served]);
    const delays = this.late.map((order) => [order.index, this.lateness(order)]);
    return JSON.stringify([this.finish, delays, this.price ?? this.locality, this.workers, this.improves === "just_in_time"]);
  }

  jobsOf(order) {
    this.#byOrder ??= grouped(this.jobs, (job) => job.order);
    return this.#byOrder.get(order) ?? [];
  }

  /** In hundredths, or null. */
  priceOf(jobs) {
    return this.price === null ? null : sum(jobs, (job) => this.prices[job.index]);
  }

  /** One for each of the job's needs, or null. */
  resourcesOf(job) {
    return data.resourceLists[this.served[job.index]] ?? [];
  }

  jobAt({ order, part, operation }) {
    return this.jobsOf(order).find((job) => job.part === part && job.operation === operation);
  }

  moveOf({ order, part, operation }) {
    if (!this.changes) return undefined;
    this.#moves ??= new Map(this.changes.moved.map((move) => [jobKey(move.order, move.part, move.operation), move]));
    return this.#moves.get(jobKey(order, part, operation));
  }

  /** Null on a provider's page, which does not know when an order is complete. */
  completion(order) {
    return this.completions[order.index];
  }

  /** Negative when early. */
  lateness(order) {
    return order.due === null || this.completion(order) === null ? null : this.completion(order) - order.due;
  }

  /** For each component of a first job's order, the lot that reaches the job's machine last. */
  suppliesOf(job) {
    return (job.operation === 1 ? job.order.components : []).flatMap((component) => {
      const jobs = this.completion(component) === null ? [] : this.jobsOf(component);
      const lastOperation = most(jobs, (each) => each.operation);
      const legs = jobs.filter((each) => each.operation === lastOperation).map((previous) => this.#leg(previous, job));
      return legs.length ? [least(legs, ({ arrives }) => -arrives)] : [];
    });
  }

  #leg(previous, job) {
    const [leaves, transport] = [previous.end + previous.rest, previous.machine.tripTo(job.machine) ?? 0];
    return { job, previous, leaves, transport, arrives: leaves + transport };
  }

  /** The jobs of this job's lot, each with the journey that brings the lot to it, where the page knows it. */
  pathOf({ order, part }) {
    const jobs = this.jobsOf(order).filter((job) => job.part === part).sort((a, b) => a.operation - b.operation);
    return jobs.map((job, index) => {
      if (job.operation === 1) {
        const [leaves, transport] = [Math.max(0, order.release ?? 0), order.transport.get(job.machine.id) ?? 0];
        return { job, leaves, transport, arrives: leaves + transport };
      }
      return jobs[index - 1]?.operation === job.operation - 1 ? this.#leg(jobs[index - 1], job) : { job };
    });
  }
}

// The recommended one and the variants come first, as a long front would push them out of sight.
const rank = (schedule) => (schedule.recommended ? 0 : ["repair", "stability"].includes(schedule.improves) ? 1 : schedule.basedOn ? 2 : 3);
const forCustomer = data.reader === "customer";
const forProvider = data.reader === "provider";

/** Many schedules differ only in other parties' work. The first of those stands for the rest. */
function distinctChoices(all) {
  const choices = [...grouped(all, (schedule) => schedule.outcome).values()].map(([first]) => first);
  return forCustomer ? choices.sort((a, b) => b.recommended - a.recommended || a.finish - b.finish || a.price - b.price) : choices;
}

const ranked = data.schedules.map((schedule) => new Schedule(schedule)).sort((a, b) => rank(a) - rank(b));
const schedules = data.reader === "platform" ? ranked : distinctChoices(ranked);
const knowsCompletions = schedules.some((schedule) => schedule.completions.some((minute) => minute !== null));
const anyOrderHas = (key) => orders.some((order) => order[key] !== null);
const isReplan = schedules.some((schedule) => schedule.changes);
const isPriced = schedules.some((schedule) => schedule.price !== null);
const allDelivered = orders.every((order) => order.deliver);

const HUNDREDTHS = { minimumFractionDigits: 2, maximumFractionDigits: 2 };
const isCurrencyCode = /^[A-Za-z]{3}$/.test(data.currency ?? "");
const amounts = (digits) => new Intl.NumberFormat("en", { ...digits, ...(isCurrencyCode && { style: "currency", currency: data.currency }) });
const [exactAmounts, roundAmounts] = [HUNDREDTHS, { minimumFractionDigits: 0, maximumFractionDigits: 2 }].map(amounts);
const money = (hundredths, format = exactAmounts) => format.format(hundredths / 100) + (data.currency && !isCurrencyCode ? `\u00a0${data.currency}` : "");

const operationName = (order, operation) => order.services[operation] ?? `operation ${operation}`;
const orderName = (order) => (order.customer ? `${order.id} (${order.customer})` : order.id);
const lotRange = ({ part, parts }) => (parts > 1 ? `${part}–${part + parts - 1}` : String(part));
const lotName = (job) => `${job.parts > 1 ? "parts" : "part"} ${lotRange(job)}`;
const swatch = (order) =>
  shape("svg", { class: "swatch", "aria-hidden": "true" },
    [order.colour, order.pattern && `url(#${order.pattern})`].map((fill) => fill && shape("rect", { width: 18, height: 13, fill })));
