// The figures by which each reader tells schedules apart.

const setupTime = (schedule) => (data.totals ? sum([...schedule.loads.values()], (load) => load.setup) : sum(schedule.jobs, (job) => job.times.setup));
const tellsLateness = knowsCompletions && anyOrderHas("due");
const signed = (change, show) => `${change > 0 ? "+" : "−"}${show(Math.abs(change))}`;
const repriced = (schedule) => (schedule.changes?.orders ?? []).filter(({ oldPrice, price }) => oldPrice !== null && price !== null);
const priceRise = (schedule) => sum(repriced(schedule), ({ oldPrice, price }) => price - oldPrice);

function overTheLeast(key, show) {
  return (schedule) => {
    const [value, best] = [schedule[key], least(schedules, (each) => each[key] ?? Infinity)[key]];
    if (schedules.length === 1) return null;
    return value === best ? "the least here" : `${key === "locality" && best > 0 ? percent((100 * (value - best)) / best) : show(value - best)} over the least`;
  };
}

// `better` is the sign of a change for the better, or 0 where that is the reader's call. `lead` puts a measure in the
// headline and the table of schedules; `wide` takes it out of that table on a phone. One that is `listed` is in the
// table alone, and one that is `noted` stands under another's figure.
const FINISH = {
  title: forProvider || !knowsCompletions ? "Last job ends" : !forCustomer ? "Finishes" : allDelivered ? "Delivered" : "Complete", lead: true, better: -1,
  of: (schedule) => (schedule.jobCount ? schedule.finish : null), show: (minute) => clock.stamp(minute), change: duration,
  note: (schedule) => `${duration(schedule.finish)} after the start`,
};
const LATE_ORDERS = {
  title: "Late orders", lead: true, better: -1, of: (schedule) => schedule.late.length, show: count, alarming: true,
  note: (schedule) => (schedule.late.length ? `by up to ${duration(schedule.worstDelay)}` : "every due date is met"),
};
const WORST_DELAY = { title: "Worst delay", noted: true, better: -1, of: (schedule) => schedule.worstDelay, show: duration };
const MOVED_JOBS = { title: "Moved jobs", lead: true, better: -1, of: (schedule) => schedule.changes?.moved.length, show: count, note: () => "against the earlier plan" };
const PRICE = {
  title: "Price", lead: true, better: -1, of: (schedule) => schedule.price, show: money,
  note: (schedule) => (priceRise(schedule) ? `${signed(priceRise(schedule), money)} against the earlier plan${schedule.changes.added.length ? ", without new orders" : ""}` : overTheLeast("price", money)(schedule)),
};
const LOCALITY = { title: "Locality", lead: true, better: -1, of: (schedule) => schedule.locality, show: count, note: overTheLeast("locality", count) };
const sumOverOrders = (title) => ({ title, lead: true, better: -1, of: (schedule) => schedule.time, show: hours, note: () => "over all orders, by priority" });

const TIME = { makespan: FINISH, max_tardiness: WORST_DELAY, weighted_tardiness: sumOverOrders("Weighted delay"), lead_time: sumOverOrders("Lead time") }[data.timeObjective];
const COST = data.costObjective === "price" ? PRICE : LOCALITY;

function platformMeasures() {
  const isSum = TIME !== FINISH && TIME !== WORST_DELAY;
  return [
    { ...FINISH, wide: isSum },
    tellsLateness && LATE_ORDERS,
    isSum && TIME,
    tellsLateness && { ...WORST_DELAY, listed: TIME === WORST_DELAY, wide: isReplan },
    isReplan && MOVED_JOBS,
    schedules.some((schedule) => schedule.changeovers !== null) && {
      title: "Change\u00adovers", lead: !isSum, wide: TIME !== FINISH || isPriced || (isReplan && tellsLateness), better: -1, of: (schedule) => schedule.changeovers, show: count,
      note: (schedule) => (setupTime(schedule) ? `${hours(setupTime(schedule))} of set-up` : `for ${plural(schedule.jobCount, "job")}`),
    },
    (COST === LOCALITY || schedules.some(({ locality }) => locality)) && { ...LOCALITY, lead: COST === LOCALITY },
    isPriced && { ...PRICE, wide: COST !== PRICE },
    { title: "Fairness", better: 1, of: (schedule) => schedule.fairness, show: (value) => value.toFixed(3) },
    tellsLateness && { title: "Total delay", better: -1, of: (schedule) => schedule.totalTardiness, show: duration },
    { title: "Mean completion", better: -1, of: (schedule) => schedule.meanCompletion, show: duration },
    { title: "Enclosed idle", better: -1, of: (schedule) => schedule.enclosedIdle, show: hours },
    { title: "Transfers", better: -1, of: (schedule) => schedule.transfers, show: count },
  ];
}

function customerMeasures() {
  return [
    FINISH,
    tellsLateness && {
      title: "Lateness", lead: true, better: -1, alarming: true, of: (schedule) => schedule.worstDelay, change: duration,
      show: (minutes) => (minutes ? `${roughly(minutes)} late` : "on time"),
      note: ({ late }) => (late.length && orders.length > 1 ? `${count(late.length)} of ${plural(orders.length, "order")}: ${listed(late.map(({ id }) => id))}` : null),
    },
    isPriced ? PRICE : schedules.some(({ locality }) => locality) && LOCALITY,
    { title: "Providers", lead: true, wide: true, words: true, of: (schedule) => listed(schedule.workers), show: String },
  ];
}

function workMeasures() {
  const busiest = (schedule) => least([...schedule.loads], ([, load]) => -load.utilisation);
  return [
    FINISH,
    tellsLateness && LATE_ORDERS,
    isPriced && { title: "Revenue", lead: true, better: 1, of: (schedule) => schedule.price, show: money },
    {
      title: "Work", lead: true, better: 0, of: (schedule) => sum(schedule.jobs, (job) => job.times.work), show: hours,
      note: (schedule) => `in ${plural(schedule.jobCount, "job")}${setupTime(schedule) ? `, and ${hours(setupTime(schedule))} of set-up` : ""}`,
    },
    schedules.some(busiest) && {
      title: "Highest load", lead: true, wide: isPriced || isReplan, better: 0, of: (schedule) => busiest(schedule)?.[1].utilisation, show: percent,
      note: (schedule) => `of the free time of ${busiest(schedule)[0]}`,
    },
    isReplan && { ...MOVED_JOBS, wide: isPriced },
  ];
}

const MEASURES = (data.totals ? platformMeasures() : forCustomer ? customerMeasures() : workMeasures()).filter(Boolean);
