// The table of schedules, the selection's measures, and two schedules side by side.

// `better` is the sign of a change for the better, or 0 where that is the reader's call.
const PLAN_MEASURES = [
  { title: "Makespan", key: "makespan", show: minutes, better: -1, listed: true },
  { title: "Locality", key: "locality", show: count, better: -1, listed: true },
  { title: "Fairness", key: "fairness", show: (value) => value.toFixed(3), better: 1 },
  { title: "Enclosed idle", key: "enclosed_idle", show: minutes, better: -1 },
  { title: "Transfers", key: "transfers", show: count, better: -1 },
  { title: "Tardiness", key: "total_tardiness", show: minutes, better: -1 },
  { title: "Mean completion", key: "mean_completion", show: minutes, better: -1 },
];
const PARTY_MEASURES = [
  { title: "Jobs", key: "jobCount", show: count, better: 0, listed: true },
  { title: "Processing time", key: "work", show: minutes, better: 0, listed: true },
  { title: "Last job ends", key: "end", show: (end) => clock.stamp(end), change: minutes, better: -1, listed: true, ofJobs: true },
];
const MEASURES = data.totals ? PLAN_MEASURES : PARTY_MEASURES;

const valueOf = (measure, schedule) => (measure.ofJobs && !schedule.jobCount ? null : schedule[measure.key]);
const shown = (measure, schedule) => (valueOf(measure, schedule) === null ? "–" : measure.show(schedule[measure.key]));

function listSchedules(selected, select) {
  const name = (schedule) =>
    element("label", {},
      element("input", { type: "radio", name: "schedule", value: schedule.id, checked: schedule === selected, onchange: () => select(schedule) }),
      schedule.id,
      schedule.recommended ? element("span", { role: "img", title: "recommended", "aria-label": "recommended" }, "★") : null);
  const columns = [
    { title: "Schedule", cell: name },
    ...MEASURES.filter((measure) => measure.listed)
      .map((measure) => ({ title: measure.title, number: true, cell: (schedule) => shown(measure, schedule) })),
  ];
  if (data.totals) {
    columns.push(
      { title: "Best for", cell: (schedule) => schedule.bestFor + (schedule.basedOn ? `, near ${schedule.basedOn}` : "") },
      { title: "Proven", cell: (schedule) => (schedule.proven ? "yes" : "no") });
  }
  byId("schedules").replaceChildren(table(columns, schedules, (schedule) => ({ onclick: () => select(schedule) })));
}

/** Checks the schedule's radio button, and scrolls its list, but not the page, to show it. */
function markSchedule(schedule) {
  const list = byId("schedules");
  const row = list.querySelector("tbody").rows[schedules.indexOf(schedule)];
  row.querySelector("input").checked = true;
  list.scrollTop = clamp(list.scrollTop, row.offsetTop + row.offsetHeight - list.clientHeight, row.offsetTop - row.offsetHeight);
}

function difference(measure, selected, rival) {
  const [ours, theirs] = [valueOf(measure, selected), valueOf(measure, rival)];
  if (ours === null || theirs === null) return "–";
  if (ours === theirs) return "same";
  const change = `${theirs > ours ? "+" : "−"}${(measure.change ?? measure.show)(Math.abs(theirs - ours))}`;
  if (!measure.better) return change;
  const better = Math.sign(theirs - ours) === measure.better;
  return element("span", { class: better ? "good" : "bad" }, `${change}, ${better ? "better" : "worse"}`);
}

function showMeasures(selected, rival) {
  byId("measures").hidden = Boolean(rival) || !data.totals;
  byId("measures").replaceChildren(...MEASURES.map((measure) =>
    element("div", {}, element("dt", {}, measure.title), element("dd", {}, shown(measure, selected)))));
  byId("bottleneck").hidden = !selected.bottleneck;
  byId("bottleneck").replaceChildren(element("b", {}, "Bottleneck: "), selected.bottleneck ?? "");
  byId("comparison").hidden = !rival;
  if (!rival) return;
  byId("comparison").replaceChildren(table([
    { title: "Measure", cell: (measure) => measure.title },
    ...[selected, rival].map((schedule) => ({ title: schedule.id, number: true, cell: (measure) => shown(measure, schedule) })),
    { title: `${rival.id} against ${selected.id}`, number: true, cell: (measure) => difference(measure, selected, rival) },
  ], MEASURES));
}
