// The reader's choices, and what is redrawn when they change.

const MACHINES_AT_A_GLANCE = 16;

let selected = schedules.find((schedule) => schedule.recommended) ?? schedules[0];
const gantt = new Gantt((job) => {
  showPath(selected, job);
  if (job) chooseOrder(job.order);
});

function showChoice() {
  const rival = schedules.find((schedule, index) => schedule !== selected && String(index) === byId("rival").value);
  showMeasures(selected, rival);
  return data.totals ? drawFront(selected, rival) : null;
}

function showSelection() {
  byId("selected").textContent = selected.id;
  markSchedule(selected);
  showProviders(selected);
  showOrders(selected);
  showParts(selected, orders[byId("order").value]);
  return Promise.all([showChoice(), gantt.show(selected)]);
}

function select(schedule) {
  if (schedule === selected) return;
  selected = schedule;
  showSelection();
}

function chooseOrder(order) {
  if (order === orders[byId("order").value]) return;
  byId("order").value = orders.indexOf(order);
  showParts(selected, order);
}

function highlight(order) {
  gantt.highlighted = gantt.highlighted === order ? null : order;
  orders.forEach((other, index) => byId("legend").children[index].setAttribute("aria-pressed", other === gantt.highlighted));
  chooseOrder(order);
  gantt.pick(null);
}

const numbered = (items, label) => items.map((item, index) => [index, label(item)]);
byId("scope").textContent =
  `${plural(orders.length, "order")} on ${plural(machines.length, "machine")}, from ${clock.day(0)} ${clock.year(0)} ${clock.time(0)}` +
  (clock.name ? ` (${clock.name}).` : ".");
offer(byId("rival"), [["", "none"], ...numbered(schedules, pointName)]);
offer(byId("provider"), [["", "all"], ...numbered(providers, String)]);
offer(byId("order"), numbered(orders, orderName));
byId("provider").parentNode.hidden = providers.length < 2;
byId("unused").checked = data.calendars && machines.length <= MACHINES_AT_A_GLANCE;
byId("legend").replaceChildren(...orders.map((order) =>
  element("button", { "aria-pressed": "false", title: orderName(order), onclick: () => highlight(order) }, swatch(order), order.id)));
listSchedules(selected, select);
await showSelection();

gantt.listen();
byId("front")?.on("plotly_click", (event) => select(clickedSchedule(event, selected)));
byId("rival").addEventListener("change", showChoice);
byId("order").addEventListener("change", () => showParts(selected, orders[byId("order").value]));
for (const id of ["provider", "unused"]) byId(id).addEventListener("change", () => gantt.show(selected));
let pageWidth = document.body.clientWidth;
new ResizeObserver(() => {
  if (pageWidth === document.body.clientWidth) return;
  pageWidth = document.body.clientWidth;
  showChoice();
  gantt.draw();
}).observe(document.body);
document.body.dataset.ready = "";
