// The orders against their due dates, and one order lot by lot.

const stampOrDash = (minute) => (minute == null ? "–" : clock.stamp(minute));
const COMPLETION = !knowsCompletions ? "Ends here" : allDelivered ? "Delivery" : "Completion";
const searchable = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();

function punctuality(lateness) {
  if (lateness === null) return null;
  if (lateness > 0) return aside(`${roughly(lateness)} late`, "bad");
  return aside(lateness ? `${roughly(-lateness)} early` : "on time", "good");
}

function matching(schedule) {
  const words = searchable(byId("search").value).split(/\s+/).filter(Boolean);
  const own = forProvider ? orders.filter((order) => schedule.jobsOf(order).length) : orders;
  return (byId("late").checked ? schedule.late : own).filter((order) => {
    order.text ??= searchable([order.id, order.customer, ...Object.values(order.services)].join(" "));
    return words.every((word) => order.text.includes(word));
  });
}

/** `choose` hears of the order whose button is pressed. */
function showOrders(schedule, chosen, choose) {
  const begins = (order) => least(schedule.jobsOf(order), (job) => job.begins)?.begins;
  const ends = (order) => schedule.completion(order) ?? least(schedule.jobsOf(order), (job) => -job.end)?.end;
  const workers = (order) => providersOf(schedule.jobsOf(order).map((job) => job.machine));
  const price = (order) => (schedule.price === null ? "–" : money(schedule.priceOf(schedule.jobsOf(order))));
  const keys = {
    late: (order) => -(schedule.lateness(order) ?? -Infinity),
    due: (order) => order.due ?? order.deadline ?? Infinity,
    end: (order) => ends(order) ?? Infinity,
  };
  const key = keys[byId("sort").value];
  // An exact id comes first, so that "R1" is not lost among R10 to R199.
  const exact = (order) => searchable(order.id) === searchable(byId("search").value.trim());
  const found = matching(schedule).map((order) => [order, -exact(order), key(order)])
    .sort((a, b) => a[1] - b[1] || compare(a[2], b[2])).map(([order]) => order);
  const columns = [
    {
      title: "Order",
      cell: (order) => [
        element("button", { class: "link", "data-order": order.index, "aria-pressed": String(order === chosen), onclick: () => choose(order) }, swatch(order), order.id),
        aside(forCustomer ? listed(workers(order)) : order.customer, "narrow"),
        isPriced && aside(price(order), "narrow"),
      ],
    },
    forCustomer ? { title: "Providers", wide: true, cell: (order) => listed(workers(order)) }
      : anyOrderHas("customer") && { title: "Customer", wide: true, cell: (order) => order.customer ?? "–" },
    { title: "Parts", wide: true, cell: (order) => count(order.parts) + (order.lotSize > 1 && order.lotSize < order.parts ? ` in lots of ${count(order.lotSize)}` : "") },
    orders.some((order) => order.priority > 1) && { title: "Priority", wide: true, cell: (order) => count(order.priority) },
    orders.some((order) => order.components.length) && { title: "Waits for", wide: true, cell: (order) => listed(order.after) || "–" },
    { title: "Begins", wide: anyOrderHas("due") || anyOrderHas("deadline"), cell: (order) => stampOrDash(begins(order)) },
    anyOrderHas("deadline") && { title: "Deadline", wide: anyOrderHas("due"), cell: (order) => stampOrDash(order.deadline) },
    anyOrderHas("due") && { title: "Due", cell: (order) => stampOrDash(order.due) },
    {
      title: COMPLETION,
      cell: (order) => [stampOrDash(ends(order)), punctuality(schedule.lateness(order)), knowsCompletions && !allDelivered && order.deliver && aside("delivered")],
    },
    isPriced && { title: forProvider ? "Revenue" : "Price", number: true, wide: true, cell: price },
  ];
  byId("found").textContent = found.length < orders.length ? `${count(found.length)} of ${plural(orders.length, "order")}` : "";
  showSome(byId("orders"), found, (some) => (some.length ? sideways("Orders", table(columns, some)) : element("p", { class: "note" }, "No order matches.")));
}

/** A row for each lot; for each operation, its machine, start and end. */
function showLots(schedule, order) {
  byId("order").hidden = !order;
  if (!order) return;
  const ties = [
    order.components.length && `Waits for ${listed(order.after)}.`,
    order.goesInto.length && `Goes into ${listed(order.goesInto.map(({ id }) => id))}.`,
    order.deliver && "It is complete once it is delivered to the customer.",
    order.deadline !== null && `Its deadline is ${clock.stamp(order.deadline)}.`,
  ];
  byId("order-name").replaceChildren(swatch(order), `${orderName(order)}, ${plural(order.parts, "part")}`);
  byId("order-ties").textContent = ties.filter(Boolean).join(" ");
  const jobs = schedule.jobsOf(order);
  if (!jobs.length) return byId("lots").replaceChildren(element("p", { class: "note" }, `No jobs here in ${schedule.id}.`));
  const operations = [...new Set(jobs.map((job) => job.operation))].sort(compare);
  const cells = {
    Machine: (job) => job.machine.id,
    Start: (job) => [clock.stamp(job.start), job.times.setup > 0 && aside(`after ${duration(job.times.setup)} of set-up`)],
    End: (job) => [clock.until(job.start, job.end), aside(closedTimeText(job)), job.rest > 0 && aside(`then rests ${duration(job.rest)}`)],
  };
  const columns = operations.flatMap((operation) => Object.entries(cells).map(([title, cell]) =>
    ({ title, cell: (lot) => lot.filter((job) => job.operation === operation).map(cell)[0] ?? "–" })));
  const heading = (operation) => element("th", { colspan: 3, scope: "colgroup" }, `${operation}. ${order.services[operation] ?? "operation"}`);
  const lots = [...grouped(jobs, (job) => job.part).values()].sort(([a], [b]) => a.part - b.part);
  showSome(byId("lots"), lots, (some) => {
    const grid = table([{ title: order.lotSize > 1 ? "Parts" : "Part", cell: ([job]) => lotRange(job) }, ...columns], some);
    grid.tHead.prepend(element("tr", {}, element("td"), operations.map(heading)));
    return sideways("The order's jobs", grid);
  });
}
