// The reader's choices, and what is redrawn when they change.

const MACHINES_AT_A_GLANCE = 16;
const ORDERS_IN_LEGEND = TOUCH ? 12 : 30;

let selected = schedules.find((schedule) => schedule.recommended) ?? schedules[0];
let chosen = null;
const gantt = new Gantt();

function showChoice() {
  const rival = schedules.find((schedule, index) => schedule !== selected && String(index) === byId("rival").value);
  showComparison(selected, rival);
  if (byId("front")) drawFront(selected, rival, select);
}

const listOrders = () => showOrders(selected, chosen, (order) => {
  choose(order);
  if (chosen) byId("order").scrollIntoView({ block: "nearest" });
});

function showOrder() {
  showLots(selected, chosen ?? (orders.length === 1 ? orders[0] : null));
  if (orders.length > ORDERS_IN_LEGEND) byId("legend").replaceChildren(...(chosen ? [legendButton(chosen)] : []));
  for (const button of document.querySelectorAll("[data-order]")) button.setAttribute("aria-pressed", orders[button.dataset.order] === chosen);
}

/** The timeline's key names only what this schedule has. */
function showTimeline() {
  const { jobs, changes } = selected;
  byId("earlier-places").parentNode.hidden = !changes?.moved.length;
  gantt.show(selected);
  const has = {
    closed: data.calendars, booked: machines.some(({ booked }) => booked.length), down: machines.some(({ down }) => down.length),
    setup: jobs.some(({ begins, start }) => begins < start), pause: jobs.some((job) => job.waits(job.begins, job.end).length),
    unattended: jobs.some((job) => job.times.unattended),
    rest: jobs.some(({ rest }) => rest), link: orders.some(({ components }) => components.length),
    now: data.now !== null, before: gantt.comparing, moved: gantt.comparing, transport: true, units: selected.uses.length,
  };
  for (const entry of document.querySelectorAll("[data-look]")) entry.hidden = !has[entry.dataset.look];
}

function reveal(job) {
  gantt.scrollTo(job.machine);
  gantt.pick(job);
}

function showSelection() {
  for (const name of document.querySelectorAll(".selected")) name.textContent = selected.id;
  const first = least(selected.jobs.filter(({ begins }) => begins >= (data.now ?? 0)), (job) => job.begins);
  byId("answer-by").textContent = first && !data.booked ? `Work on ${selected.id} would begin ${clock.stamp(first.begins)}.` : "";
  markSchedule(selected);
  showHeadline(selected);
  showChoice();
  showChanges(selected, reveal);
  listOrders();
  showOrder();
  showTimeline();
  showProviders(selected);
}

function select(schedule) {
  if (schedule === selected) return;
  selected = schedule;
  showSelection();
}

function choose(order) {
  chosen = gantt.highlighted = chosen === order ? null : order;
  showOrder();
  gantt.pick(null);
}

const legendButton = (order) =>
  element("button", { "data-order": order.index, title: orderName(order), onclick: () => choose(order) }, swatch(order), order.id);
const numbered = (items, label) => items.map((item, index) => [index, label(item)]);

byId("scope").textContent =
  `${plural(orders.length, "order")} on ${plural(machines.length, "machine")}, from ${clock.day(0)} ${clock.year(0)} ${clock.time(0)}` +
  (clock.name ? ` (${clock.name})` : "") + (data.now === null ? "." : `, as of ${clock.stamp(data.now)}.`);
offer(byId("rival"), [["", "none"], ...numbered(schedules, pointName)]);
offer(byId("provider"), [["", "all"], ...numbered(providers, String)]);
offer(byId("sort"), [["late", tellsLateness ? "late first" : "as listed"], (anyOrderHas("due") || anyOrderHas("deadline")) && ["due", "due date"], ["end", "end"]].filter(Boolean));
byId("finding").hidden = orders.length < 2;
byId("figures").open = !TOUCH;
byId("late").parentNode.hidden = !tellsLateness;
byId("provider").parentNode.hidden = providers.length < 2;
byId("unused").parentNode.hidden = data.booked || forCustomer;
byId("unused").checked = data.calendars && !data.booked && machines.length <= MACHINES_AT_A_GLANCE;
if (orders.length <= ORDERS_IN_LEGEND) byId("legend").replaceChildren(...orders.map(legendButton));
listSchedules(selected, select);
showSelection();

gantt.listen();
byId("csv").addEventListener("click", () => downloadCsv(selected));
byId("rival").addEventListener("change", showChoice);
byId("to-timeline").addEventListener("click", () => {
  const [job] = selected.jobsOf(chosen ?? orders[0]);
  if (job) reveal(job);
});
for (const id of ["search", "late", "sort"]) byId(id).addEventListener("input", listOrders);
for (const id of ["provider", "unused", "earlier-places"]) byId(id).addEventListener("change", showTimeline);
let pageWidth = document.body.clientWidth;
new ResizeObserver(() => {
  if (pageWidth === document.body.clientWidth) return;
  pageWidth = document.body.clientWidth;
  showChoice();
  gantt.draw();
}).observe(document.body);
matchMedia("print").addEventListener("change", () => {
  showChoice();
  gantt.draw();
});
document.body.dataset.ready = "";
