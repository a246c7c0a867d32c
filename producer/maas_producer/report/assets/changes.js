// A replan against the earlier plan.

const slip = (schedule, { order, was }) => (was === null ? 0 : schedule.completion(order) - was);
const changesHands = ({ wereAt, areAt }) => JSON.stringify([...wereAt].sort()) !== JSON.stringify([...areAt].sort());
const rise = ({ oldPrice, price }) => (oldPrice === null || price === null ? 0 : price - oldPrice);

function changesText(schedule) {
  const { moved, orders: kept, added } = schedule.changes;
  const elsewhere = moved.filter(({ from, to }) => from !== to).length;
  const [later, handed, dearer] = [kept.filter((each) => slip(schedule, each) > 0).length, kept.filter(changesHands).length, priceRise(schedule)];
  const jobs = moved.length ? `${plural(moved.length, "job")} moved${elsewhere ? `, ${count(elsewhere)} to another machine` : ""}.` : "No job moved.";
  return [
    !forCustomer && jobs,
    knowsCompletions && (later ? `${plural(later, "order")} ${later > 1 ? "finish" : "finishes"} later.` : "No order finishes later."),
    handed && `${plural(handed, "order")} ${handed > 1 ? "change" : "changes"} providers.`,
    repriced(schedule).length && (dearer ? `The price ${dearer > 0 ? "rises" : "falls"} by ${money(Math.abs(dearer))}.` : "The price stays."),
    forCustomer && jobs,
    added.length && `New: ${listed(added.map(({ id }) => id))}.`,
  ].filter(Boolean).join(" ");
}

/** Each order whose completion, providers or price are not what they were, the worst first. */
function showChangedOrders(schedule) {
  const changed = schedule.changes.orders.filter((each) => slip(schedule, each) || changesHands(each) || rise(each))
    .sort((a, b) => slip(schedule, b) - slip(schedule, a) || rise(b) - rise(a));
  const verdict = (change, words) => aside(words, change > 0 ? "bad" : "good");
  const completion = (each) => {
    const [now, by] = [schedule.completion(each.order), slip(schedule, each)];
    return [clock.stamp(now), by ? [verdict(by, `${roughly(Math.abs(by))} ${by > 0 ? "later" : "earlier"}`), aside(`was ${clock.stamp(each.was)}`)] : aside("as before")];
  };
  const price = (each) => [each.price === null ? "–" : money(each.price),
    rise(each) ? [verdict(rise(each), signed(rise(each), money)), aside(`was ${money(each.oldPrice)}`)] : each.oldPrice !== null && aside("as before")];
  byId("later").hidden = !changed.length;
  showSome(byId("later"), changed, (some) => sideways("Orders that change", table([
    { title: "Order", cell: ({ order }) => [swatch(order), order.id, punctuality(schedule.lateness(order))] },
    { title: COMPLETION, cell: completion },
    changed.some(({ areAt }) => areAt.length) && { title: "Providers", cell: (each) => [listed(each.areAt), aside(changesHands(each) ? `was ${listed(each.wereAt)}` : "as before")] },
    changed.some((each) => each.price !== null) && { title: "Price", cell: price },
  ], some)));
}

function shift({ from, was, to, start }) {
  if (!from || !to) return from ? "taken away" : "added";
  const time = start !== was && `${roughly(Math.abs(start - was))} ${start > was ? "later" : "earlier"}`;
  return [time, from !== to && "other machine"].filter(Boolean).join(", ");
}

/** `reveal` hears of the job whose button is pressed. */
function showChanges(schedule, reveal) {
  byId("changes").hidden = !schedule.changes;
  if (!schedule.changes) return;
  byId("changes-text").textContent = changesText(schedule);
  showChangedOrders(schedule);

  const name = (move) => {
    if (!move.order) return "A job";
    const job = schedule.jobAt(move);
    return [
      job ? element("button", { class: "link", onclick: () => reveal(job) }, swatch(move.order), move.order.id) : [swatch(move.order), move.order.id],
      aside(`${operationName(move.order, move.operation)}, ${lotName(job ?? move)}`),
    ];
  };
  const place = (machine, minute) => (machine ? [clock.stamp(minute), aside(machine)] : "another provider");
  const moved = [...schedule.changes.moved].sort((a, b) => Math.min(a.was, a.start) - Math.min(b.was, b.start));
  byId("moved").hidden = !moved.length;
  showSome(byId("moved"), moved, (some) => sideways("Moved jobs", table([
    { title: "Job", cell: name },
    { title: "Before", cell: ({ from, was }) => place(from, was) },
    { title: "After", cell: ({ to, start }) => place(to, start) },
    { title: "Change", wide: true, cell: shift },
  ], some)));
}
