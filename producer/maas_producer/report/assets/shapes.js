// The Gantt chart's traces. All the bars that look alike are one filled path, cut to what is in view,
// which keeps thousands of jobs quick to draw.

const BAR = 0.37; // half a bar's height, in rows

class Boxes {
  x = [];
  y = [];

  add(start, end, row, half) {
    this.x.push(start, end, end, start, start, null);
    this.y.push(row - half, row - half, row + half, row + half, row - half, null);
  }

  trace(name, fillcolor, more = {}) {
    const { x, y } = this;
    // With lines, even of no width, Plotly would make an element for each box.
    return { name, x, y, mode: "none", fill: "toself", fillcolor, ...more };
  }
}

const hatch = (shape, bgcolor, fgcolor) => ({ shape, bgcolor, fgcolor, fgopacity: 1, size: 6, solidity: 0.16 });

function calendarTraces({ rows, from, to }) {
  const [closed, booked] = [new Boxes(), new Boxes()];
  const add = (boxes, start, end, row, half) => {
    if (start < end && start < to && end > from) boxes.add(Math.max(start, from), Math.min(end, to), row, half);
  };
  rows.forEach(({ machine }, row) => {
    // A customer's page has no calendars.
    if (!machine || !data.calendars) return;
    let since = from;
    for (const [start, end] of machine.windows) {
      add(closed, since, start, row, 0.5);
      since = end ?? Infinity;
    }
    add(closed, since, to, row, 0.5);
    for (const [start, end] of machine.booked) add(booked, start, end ?? Infinity, row, BAR);
  });
  return [
    closed.trace("closed", "rgba(125,136,152,.2)"),
    booked.trace("booked", "#cfd5de", { fillpattern: hatch("/", "#cfd5de", "#7d8898") }),
  ];
}

/** Joins a row's jobs into runs of one order with no visible gap. */
function runsOf(jobs, { from, to, pixel }) {
  const runs = [];
  for (const job of jobs) {
    if (job.end < from || job.start > to) continue;
    const last = runs.at(-1);
    if (last?.order === job.order && job.start - last.end < pixel / 2) {
      if (Math.min(last.latest, job.end - job.start) > 5 * pixel) last.joints.push(job.start);
      Object.assign(last, { end: Math.max(last.end, job.end), latest: job.end - job.start });
    } else {
      runs.push({ order: job.order, start: job.start, end: job.end, latest: job.end - job.start, joints: [] });
    }
  }
  return runs;
}

function jobTraces(view, highlighted) {
  const { rows, from, to, pixel } = view;
  const bars = new Map();
  const joints = new Boxes();
  const labels = { name: "labels", x: [], y: [], text: [], mode: "text", textfont: { size: 11, weight: 700, color: INK } };
  rows.forEach(({ jobs }, row) => {
    for (const run of runsOf(jobs, view)) {
      const [start, end] = [Math.max(run.start, from), Math.min(run.end, to)];
      const faded = (highlighted ?? run.order) !== run.order;
      const [colour, pattern] = faded ? [`${run.order.colour}40`, ""] : [run.order.colour, run.order.pattern];
      if (!bars.has(colour + pattern)) bars.set(colour + pattern, { colour, pattern, boxes: new Boxes() });
      bars.get(colour + pattern).boxes.add(start, Math.max(end, start + 1.5 * pixel), row, BAR);
      for (const joint of run.joints) joints.add(joint - pixel / 2, joint + pixel / 2, row, BAR);
      if (!faded && (end - start) / pixel > run.order.id.length * 7 + 6) {
        labels.x.push((start + end) / 2);
        labels.y.push(row);
        labels.text.push(plotText(run.order.id));
      }
    }
  });
  const traces = [...bars.values()].map(({ colour, pattern, boxes }) =>
    boxes.trace("jobs", colour, { fillpattern: hatch(pattern, colour, "rgba(255,255,255,.55)") }));
  return [...traces, joints.trace("joints", "#fff"), labels];
}

/** A part's jobs outlined, with a solid line while it travels and a dotted one while it waits. */
function pathTraces({ rows, pixel }, path, current) {
  const rowOf = (job) => rows.findIndex(({ machine }) => machine === job.machine);
  const [outlines, focus] = [new Boxes(), new Boxes()];
  const line = (name, style) => ({ name, x: [], y: [], mode: "lines", line: { color: INK, ...style } });
  const [moving, waiting] = [line("transport", { width: 2.5 }), line("waiting", { width: 1.5, dash: "dot" })];
  const join = (trace, x0, y0, x1, y1) => {
    trace.x.push(x0, x1, null);
    trace.y.push(y0, y1, null);
  };
  for (const { job, previous, leaves, transport = 0 } of path) {
    const row = rowOf(job);
    if (row < 0) continue;
    (job === current ? focus : outlines).add(job.start - pixel, job.end + pixel, row, BAR + 0.05);
    if (leaves === undefined) continue;
    const source = previous && rowOf(previous) >= 0 ? rowOf(previous) : row;
    join(moving, leaves, source, leaves + transport, row);
    join(waiting, leaves + transport, row, job.start, row);
  }
  const outline = (boxes, width) =>
    boxes.trace("part", "rgba(0,0,0,0)", { mode: "lines", line: { color: INK, width, simplify: false } });
  return [moving, waiting, outline(outlines, 1.5), outline(focus, 3)];
}
