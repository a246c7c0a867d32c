// Words for what is under the pointer, and for the selected lot's path.

const TOUCH = matchMedia("(pointer: coarse)").matches;

const lotTitle = (job) => `${orderName(job.order)}, ${lotName(job)} of ${count(job.order.parts)}`;

function closedTimeText(job) {
  const { paused, unattended } = job.times;
  return (paused && `paused ${duration(paused)}`) || (unattended && `unattended ${duration(unattended)}`) || null;
}

function jobLines(schedule, job) {
  const { setup, work } = job.times;
  const [move, used] = [schedule.moveOf(job), [...new Set(schedule.resourcesOf(job))].filter(Boolean)];
  return [
    `${operationName(job.order, job.operation)} on ${job.machine.id} (${job.machine.provider})`,
    setup && `set-up${job.family ? ` for ${job.family}` : ""} from ${clock.stamp(job.begins)}, ${duration(setup)}`,
    [clock.span(job.start, job.end), duration(work), closedTimeText(job)].filter(Boolean).join(", "),
    job.rest && `then rests ${duration(job.rest)}`,
    used.length && `with ${used.join(", ")}`,
    schedule.price !== null && money(schedule.priceOf([job])),
    move && (move.from ? `before: ${clock.stamp(move.was)} on ${move.from}` : "before: with another provider"),
  ].filter(Boolean);
}

function takenLines(machine, minute) {
  const holds = ([start, end]) => start <= minute && minute < end;
  const [down, booking] = [machine.down.find(holds), machine.booked.find(holds)];
  if (!down && !booking) return null;
  const [start, end, run] = down ?? booking;
  const title = down ? "Down" : run ? `Booked by ${run}` : "Booked earlier";
  return [title, end === Infinity ? `from ${clock.stamp(start)}` : clock.span(start, end)];
}

function showTooltip({ clientX, clientY, pointerType }, lines) {
  const tooltip = byId("tooltip");
  tooltip.hidden = !lines || pointerType !== "mouse";
  if (tooltip.hidden) return;
  tooltip.replaceChildren(element("b", {}, lines[0]), ...lines.slice(1).map((line) => element("p", {}, line)));
  tooltip.style.left = "0";
  const { offsetWidth: width, offsetHeight: height } = tooltip;
  tooltip.style.left = `${clamp(clientX + 14, 0, document.documentElement.clientWidth - width - 4)}px`;
  tooltip.style.top = `${clientY + height + 24 > innerHeight ? clientY - height - 12 : clientY + 16}px`;
}

function legText(schedule, { job, previous, leaves, transport, arrives }) {
  if (leaves === undefined) return "from another provider →";
  const supplies = schedule.suppliesOf(job);
  const ready = Math.max(arrives, job.arrival ?? arrives, ...supplies.map((supply) => supply.arrives));
  const last = supplies.length && least(supplies, (supply) => -supply.arrives);
  const steps = [
    transport && `${duration(transport)} transport`,
    job.operation === 1 && job.order.components.length &&
      `waits for ${listed(job.order.after)}${last ? ` (${last.previous.order.id} arrives ${clock.stamp(last.arrives)})` : ""}`,
    !last && ready > arrives && `here ${clock.stamp(ready)}`,
    // A provider may not know when the components come.
    job.start > ready && (last || job.operation > 1 || !job.order.components.length) && `${duration(job.start - ready)} wait`,
  ].filter(Boolean).join(", ");
  return [previous ? "" : "customer", steps && `→ ${steps}`, "→"].filter(Boolean).join(" ");
}

function showPath(schedule, current, close) {
  if (!current) return byId("details").replaceChildren();
  const steps = schedule.pathOf(current).flatMap((step) => {
    const [what, ...when] = jobLines(schedule, step.job);
    return [
      element("li", { class: "leg" }, legText(schedule, step)),
      element("li", { class: "job", "aria-current": step.job === current && "step" }, element("b", {}, what), when.map((line) => element("p", {}, line))),
    ];
  });
  const into = current.order.goesInto.map(({ id }) => id);
  const wayBack = knowsCompletions && current.order.deliver && duration(current.order.transport.get(schedule.pathOf(current).at(-1).job.machine.id) ?? 0);
  const last = into.length ? `→ goes into ${listed(into)}` : wayBack && `→ ${wayBack} transport → customer`;
  byId("details").replaceChildren(
    element("button", { class: "close", "aria-label": "Close", onclick: close }, "×"),
    element("h3", {}, swatch(current.order), lotTitle(current)),
    element("ol", {}, steps, last && element("li", { class: "leg" }, last)));
  const [panel, step] = [byId("details"), byId("details").querySelector("[aria-current]")];
  panel.scrollTop = Math.max(0, step.offsetTop + step.offsetHeight + 8 - panel.clientHeight);
}
