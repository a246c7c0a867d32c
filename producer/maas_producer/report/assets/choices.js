// The selection's headline figures, the table of schedules, and two schedules side by side.

function shown(measure, schedule) {
  const value = measure.of(schedule);
  if (value == null) return "–";
  return measure.alarming && value ? element("span", { class: "bad" }, measure.show(value)) : measure.show(value);
}

// The variant `delivery` counts no way back.
const AIMS = new Map([["delivery", "completion"], ["just_in_time", "just in time"]]);
const aim = ({ improves }) => AIMS.get(improves) ?? improves;
const STAR = forCustomer ? "best for you" : forProvider ? "the platform’s choice" : "recommended";
const isStarred = (schedule) => schedule.recommended && (data.reader === "platform" || schedules.length > 1);

/** What a customer gains by a choice. */
function merits(schedule) {
  const leads = (key) => schedule[key] !== null && schedules.every((other) => schedule[key] <= (other[key] ?? Infinity)) && schedules.some((other) => other[key] > schedule[key]);
  return [
    leads("finish") && "earliest", isPriced ? leads("price") && "cheapest" : leads("locality") && "least locality",
    schedule.improves === "just_in_time" && "just in time", schedule.improves === "repair" && "fewest moves",
  ].filter(Boolean).join(", ");
}

const purpose = (schedule) => (forCustomer ? merits(schedule) : aim(schedule) ?? schedule.bestFor);

function listSchedules(selected, select) {
  const name = (schedule) => [
    element("label", {},
      element("input", { type: "radio", name: "schedule", value: schedule.id, checked: schedule === selected, onchange: () => select(schedule) }),
      schedule.id,
      isStarred(schedule) && element("span", { role: "img", title: STAR, "aria-label": STAR }, "★")),
    aside(forCustomer ? merits(schedule) : aim(schedule), "narrow"),
  ];
  // A phone has no room for a customer's column of providers.
  const cell = (measure) => (schedule) => [shown(measure, schedule), forCustomer && measure === FINISH && aside(listed(schedule.workers), "narrow")];
  byId("schedules").replaceChildren(table([
    { title: "Schedule", cell: name },
    ...MEASURES.filter((measure) => measure.lead || measure.listed).map((measure, index) =>
      ({ title: measure.title, number: index > 0 && !measure.words, wide: measure.wide, cell: cell(measure) })),
    schedules.some(purpose) && { title: forCustomer ? "Merit" : "Best for", wide: true, cell: purpose },
  ], schedules, (schedule) => ({ onclick: () => select(schedule) })));
  const merged = ranked.length > schedules.length ? `, and ${count(ranked.length - schedules.length)} more with the same figures` : "";
  byId("how-many").textContent = plural(schedules.length, "schedule") + merged;
  if (schedules.length === 1) byId("choice").hidden = true;
}

/** Checks the schedule's radio button, and scrolls its list, but not the page, to show it. */
function markSchedule(schedule) {
  const list = byId("schedules");
  const row = list.querySelector("tbody").rows[schedules.indexOf(schedule)];
  row.querySelector("input").checked = true;
  const heading = list.querySelector("thead").offsetHeight;
  list.scrollTop = clamp(list.scrollTop, row.offsetTop + row.offsetHeight - list.clientHeight, row.offsetTop - heading);
}

function difference(measure, selected, rival) {
  const [ours, theirs] = [measure.of(selected), measure.of(rival)];
  if (ours == null || theirs == null) return "–";
  if (ours === theirs) return "same";
  if (measure.words) return "other";
  const change = signed(theirs - ours, measure.change ?? measure.show);
  if (!measure.better) return change;
  const better = Math.sign(theirs - ours) === measure.better;
  return element("span", { class: better ? "good" : "bad" }, `${change}, ${better ? "better" : "worse"}`);
}

function showHeadline(selected) {
  const tile = (measure) =>
    element("div", {}, element("dt", {}, measure.title),
      element("dd", {}, shown(measure, selected), measure.of(selected) != null && aside(measure.note?.(selected))));
  const variant = selected.basedOn && `${selected.improves === "just_in_time" ? "" : "for "}${aim(selected)}, near ${selected.basedOn}`;
  const marks = [isStarred(selected) && STAR, forCustomer ? merits(selected) : variant, selected.proven && "proven unbeaten"];
  byId("standing").textContent = marks.filter(Boolean).join(" · ");
  byId("headline").replaceChildren(...MEASURES.filter((measure) => measure.lead).map(tile));
  byId("measures").replaceChildren(...(data.totals ? MEASURES.filter((measure) => !measure.lead && !measure.noted).map(tile) : []));
  byId("bottleneck").hidden = !selected.bottleneck;
  byId("bottleneck").replaceChildren(element("b", {}, "Bottleneck: "), selected.bottleneck ?? "");
}

function showComparison(selected, rival) {
  byId("comparison").hidden = !rival;
  if (!rival) return;
  byId("comparison").replaceChildren(table([
    { title: "Measure", cell: (measure) => measure.title },
    ...[selected, rival].map((schedule) => ({ title: schedule.id, number: true, cell: (measure) => shown(measure, schedule) })),
    { title: `${rival.id} against ${selected.id}`, number: true, cell: (measure) => difference(measure, selected, rival) },
  ], MEASURES));
}
