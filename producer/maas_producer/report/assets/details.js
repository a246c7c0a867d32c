// Words for what is under the pointer, and for the selected part's path.

const partName = ({ order, part }) => `${orderName(order)}, part ${part} of ${order.parts}`;

function jobLines(job) {
  return [
    `${operationName(job.order, job.operation)} on ${job.machine.id} (${job.machine.provider})`,
    `${clock.span(job.start, job.end)}, ${minutes(job.end - job.start)}`,
  ];
}

function tooltipLines({ job, machine, minute }) {
  if (job) return [partName(job), ...jobLines(job)];
  const booking = machine?.booked.find(([start, end]) => start <= minute && minute < (end ?? Infinity));
  if (!booking) return null;
  const [start, end, run] = booking;
  return [run ? `Booked by ${run}` : "Booked earlier", end === null ? `from ${clock.stamp(start)}` : clock.span(start, end)];
}

function showTooltip({ clientX, clientY }, target) {
  const tooltip = byId("tooltip");
  const lines = target && tooltipLines(target);
  tooltip.hidden = !lines;
  if (!lines) return;
  tooltip.replaceChildren(element("b", {}, lines[0]), ...lines.slice(1).map((line) => element("p", {}, line)));
  tooltip.style.left = "0";
  const { offsetWidth: width, offsetHeight: height } = tooltip;
  tooltip.style.left = `${clamp(clientX + 14, 0, document.documentElement.clientWidth - width - 4)}px`;
  tooltip.style.top = `${clientY + height + 24 > innerHeight ? clientY - height - 12 : clientY + 16}px`;
}

function legText({ job, previous, leaves, transport = 0 }) {
  if (leaves === undefined) return "from another provider →";
  const wait = job.start - leaves - transport;
  const steps = [transport && `${minutes(transport)} transport`, wait && `${minutes(wait)} wait`].filter(Boolean).join(", ");
  return [previous ? "" : "customer", steps && `→ ${steps}`, "→"].filter(Boolean).join(" ");
}

function showPath(schedule, current) {
  if (!current) return byId("details").replaceChildren();
  const steps = schedule.pathOf(current).flatMap((step) => {
    const [what, when] = jobLines(step.job);
    return [
      element("li", { class: "leg" }, legText(step)),
      element("li", { class: "job", "aria-current": step.job === current && "step" }, element("b", {}, what), element("p", {}, when)),
    ];
  });
  byId("details").replaceChildren(element("h3", {}, swatch(current.order), partName(current)), element("ol", {}, steps));
}
