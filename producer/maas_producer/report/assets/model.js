// The embedded data, with its indexes turned into objects.

// After Okabe and Ito's colours, which most colour-blind readers can tell apart. Eight colours and seven patterns
// repeat only after 56 orders.
const COLOURS = ["#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#c9b800", "#5b3f8f"];
const stripes = (angle) => `repeating-linear-gradient(${angle}deg, #fffa 0 1px, #fff0 1px 4px)`;
const PATTERNS = [
  ["", "none"],
  ["/", stripes(135)],
  [".", "radial-gradient(#fffa 1px, #fff0 1.5px) 0 0 / 4px 4px"],
  ["\\", stripes(45)],
  ["-", stripes(0)],
  ["x", `${stripes(45)}, ${stripes(135)}`],
  ["+", `${stripes(0)}, ${stripes(90)}`],
];

const data = JSON.parse(byId("data").textContent);
const clock = new Clock(data.clock);
const machines = data.machines.map((machine) => ({ ...machine, transport: new Map(machine.transport) }));
const providers = [...new Set(machines.map((machine) => machine.provider))];
const orders = data.orders.map((order, index) => {
  const [pattern, texture] = PATTERNS[index % PATTERNS.length];
  return { ...order, transport: new Map(order.transport), colour: COLOURS[index % COLOURS.length], pattern, texture };
});

class Schedule {
  #rows;
  #jobs;

  constructor({ jobs, providers, machines, orders, ...figures }) {
    Object.assign(this, figures);
    this.#rows = jobs;
    this.providers = new Map(providers);
    this.machines = new Map(machines);
    this.orders = new Map(orders);
    this.recommended = this.id === data.recommended;
    this.jobCount = jobs.length;
    this.work = jobs.reduce((sum, [, , , , start, end]) => sum + end - start, 0);
    this.end = jobs.reduce((last, [, , , , , end]) => Math.max(last, end), 0);
  }

  /** By start. Built on first use, since most schedules are never opened. */
  get jobs() {
    this.#jobs ??= this.#rows
      .map(([order, part, operation, machine, start, end]) =>
        ({ order: orders[order], part, operation, machine: machines[machine], start, end }))
      .sort((a, b) => a.start - b.start || a.end - b.end);
    return this.#jobs;
  }

  /** The jobs of this job's part, each with the transport that brings the part to it, where the page knows it. */
  pathOf({ order, part }) {
    const jobs = this.jobs.filter((job) => job.order === order && job.part === part);
    jobs.sort((a, b) => a.operation - b.operation);
    return jobs.map((job, index) => {
      if (job.operation === 1) {
        return { job, leaves: Math.max(0, order.release ?? 0), transport: order.transport.get(job.machine.id) };
      }
      const previous = jobs[index - 1];
      if (previous?.operation !== job.operation - 1) return { job };
      return { job, previous, leaves: previous.end, transport: previous.machine.transport.get(job.machine.id) };
    });
  }
}

const schedules = data.schedules.map((schedule) => new Schedule(schedule));

const operationName = (order, operation) => order.services[operation] ?? `operation ${operation}`;
const orderName = (order) => (order.customer ? `${order.id} (${order.customer})` : order.id);
const swatch = (order) =>
  element("i", { class: "swatch", style: `background: ${order.texture}, ${order.colour}` });
