// The selected schedule as CSV: the same bytes as `maas export` writes, made here so that the page need not hold them.

// Where the list separator is a semicolon, a spreadsheet starts a new cell after each one, quoted or not.
const FORMULA_START = /(^|;)(?=[\s"]*[=+\-@\uff1d\uff0b\uff0d\uff20])/g;
const ESCAPES = { "\t": "\\t", "\n": "\\n", "\r": "\\r" };

function csvCell(value) {
  if (typeof value === "number") return value;
  if (value?.hundredths !== undefined) return (value.hundredths / 100).toFixed(2);
  const spelt = (value ?? "").replace(/[\x00-\x1f\x7f-\x9f]/g, (control) =>
    ESCAPES[control] ?? `\\x${control.charCodeAt(0).toString(16).padStart(2, "0")}`);
  return `"${spelt.replace(FORMULA_START, "$1'").replaceAll('"', '""')}"`;
}

const nameList = (names) => names.map((name) => (/[,;"]/.test(name) ? `"${name.replaceAll('"', '""')}"` : name ?? data.csv.idle)).join(", ");

function csvRow(schedule, job) {
  const { order, machine, times } = job;
  const [move, used, price] = [schedule.moveOf(job), schedule.resourcesOf(job), schedule.priceOf([job])];
  return {
    order: order.id, customer: order.customer, part: job.part, operation: job.operation, service: order.services[job.operation],
    provider: machine.provider, machine: machine.id, start: clock.iso(job.start), end: clock.iso(job.end), minutes: times.work,
    parts: job.parts, setup_start: job.begins < job.start ? clock.iso(job.begins) : null, setup_minutes: times.setup,
    paused_minutes: times.paused, unattended_minutes: times.unattended, wait_after: job.rest, family: job.family,
    after: job.operation === 1 && order.after.length ? order.after.join(", ") : null,
    previous_machine: move ? move.from || data.csv.elsewhere : null, previous_start: move?.from ? clock.iso(move.was) : null,
    resources: used.some(Boolean) ? nameList(used) : null, price: price === null ? null : { hundredths: price }, currency: price === null ? null : data.currency,
  };
}

function csvOf(schedule) {
  const rows = [...schedule.jobs]
    .sort((a, b) => a.start - b.start || compare(a.machine.id, b.machine.id) || a.index - b.index)
    .map((job) => csvRow(schedule, job));
  const used = (group) => group.some(([name, plain]) => rows.some((row) => row[name] !== plain));
  const columns = [...data.csv.columns, ...data.csv.optional.map(Object.entries).filter(used).flat().map(([name]) => name)];
  const text = [columns, ...rows.map((row) => columns.map((name) => csvCell(row[name])))].map((cells) => `${cells.join(",")}\r\n`).join("");
  return /[^\x00-\x7f]/.test(text) ? `\ufeff${text}` : text;
}

function downloadCsv(schedule) {
  const href = URL.createObjectURL(new Blob([csvOf(schedule)], { type: "text/csv" }));
  element("a", { href, download: `${data.run}-${schedule.id}.csv` }).click();
  setTimeout(() => URL.revokeObjectURL(href), MINUTE);
}
