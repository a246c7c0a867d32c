// The providers' loads and the customers' orders.

function providerCard(schedule, provider) {
  const loadOf = (machine) => schedule.machines.get(machine.id) ?? { minutes: 0, utilisation: 0, enclosed_idle: 0 };
  const meter = (value) =>
    [percent(value), element("span", { class: "meter" }, element("i", { style: `width: ${Number(value)}%` }))];
  const { minutes: work = 0, share = 0 } = schedule.providers.get(provider) ?? {};
  return element("div", {},
    element("h3", {}, provider),
    element("p", { class: "note" }, `${minutes(work)}, ${percent(share)} of all processing time`),
    element("div", { class: "scroll", tabindex: 0, role: "region", "aria-label": provider }, table([
      { title: "Machine", cell: (machine) => machine.id },
      { title: "Work", number: true, cell: (machine) => minutes(loadOf(machine).minutes) },
      { title: "Enclosed idle", number: true, cell: (machine) => minutes(loadOf(machine).enclosed_idle) },
      { title: "Utilisation", number: true, cell: (machine) => meter(loadOf(machine).utilisation) },
    ], machines.filter((machine) => machine.provider === provider))));
}

function showProviders(schedule) {
  byId("loads").replaceChildren(...providers.map((provider) => providerCard(schedule, provider)));
}

function punctuality({ earliness, tardiness } = {}) {
  if (tardiness) return element("span", { class: "bad" }, `${minutes(tardiness)} late`);
  if (earliness == null) return "–";
  return earliness ? `${minutes(earliness)} early` : "on time";
}

function showOrders(schedule) {
  const spans = new Map();
  for (const { order, start, end } of schedule.jobs) {
    const span = spans.get(order) ?? { start, end };
    spans.set(order, { start: span.start, end: Math.max(span.end, end) });
  }
  const stamp = (minute) => (minute == null ? "–" : clock.stamp(minute));
  const any = (key) => orders.some((order) => order[key] !== null);
  byId("orders").replaceChildren(table([
    { title: "Order", cell: (order) => [swatch(order), order.id] },
    any("customer") && { title: "Customer", cell: (order) => order.customer ?? "–" },
    { title: "Parts", cell: (order) => count(order.parts) },
    { title: "First job starts", cell: (order) => stamp(spans.get(order)?.start) },
    { title: "Last job ends", cell: (order) => stamp(spans.get(order)?.end) },
    any("due") && { title: "Due", cell: (order) => stamp(order.due) },
    any("due") && schedule.orders.size && { title: "Delivery", cell: (order) => punctuality(schedule.orders.get(order.id)) },
    any("deadline") && { title: "Deadline", cell: (order) => stamp(order.deadline) },
  ].filter(Boolean), orders));
}

/** A row for each part; for each operation, its machine, start and end. */
function showParts(schedule, order) {
  const parts = new Map();
  for (const job of schedule.jobs) {
    if (job.order === order) parts.set(job.part, { ...parts.get(job.part), [job.operation]: job });
  }
  if (!parts.size) return byId("parts").replaceChildren(element("p", { class: "note" }, `No jobs here in ${schedule.id}.`));
  const operations = Object.keys(order.services).filter((operation) => [...parts.values()].some((jobs) => jobs[operation]));
  const cells = {
    Machine: (job) => job.machine.id,
    Start: (job) => clock.stamp(job.start),
    End: (job) => clock.until(job.start, job.end),
  };
  const columns = operations.flatMap((operation) =>
    Object.entries(cells).map(([title, cell]) => ({ title, cell: ([, jobs]) => (jobs[operation] ? cell(jobs[operation]) : "–") })));
  const grid = table([{ title: "Part", cell: ([part]) => part }, ...columns], [...parts].sort(([a], [b]) => a - b));
  const heading = (operation) =>
    element("th", { colspan: 3, scope: "colgroup" }, `${operation}. ${order.services[operation] ?? "operation"}`);
  grid.tHead.prepend(element("tr", {}, element("td"), operations.map(heading)));
  byId("parts").replaceChildren(grid);
}
