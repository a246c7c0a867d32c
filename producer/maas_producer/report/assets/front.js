// The Pareto front, over the staircase of bounds.

function paddedRange(values) {
  const [low, high] = [Math.min(...values), Math.max(...values)];
  const margin = Math.max((high - low) * 0.13, high * 0.002, 1);
  return [low - margin, high + margin * 1.3];
}

function boundTraces([left, right], [bottom, top]) {
  if (!data.bounds.length) return [];
  const steps = [[data.bounds[0][0], Math.max(top, data.bounds[0][1])], ...data.bounds];
  steps.push([Math.max(right, steps.at(-1)[0]), steps.at(-1)[1]]);
  const floor = Math.min(bottom, steps.at(-1)[1]);
  const wall = Math.min(left, steps[0][0]);
  const area = [...steps, [steps.at(-1)[0], floor], [wall, floor], [wall, steps[0][1]]];
  const trace = (points, line, more) => ({
    x: points.map(([x]) => x), y: points.map(([, y]) => y),
    mode: "lines", hoverinfo: "skip", line: { shape: "hv", ...line }, ...more,
  });
  return [
    trace(area, { width: 0 }, { fill: "toself", fillcolor: "rgba(125,136,152,.15)" }),
    trace(steps, { width: 1.5, dash: "dash", color: "#7d8898" }, { name: "bound" }),
  ];
}

const samePoint = (a, b) => a.makespan === b.makespan && a.locality === b.locality;
const pointName = (schedule) => [schedule.id, schedule.bestFor].filter(Boolean).join(" ");

function pointSymbol(schedule) {
  if (schedule.basedOn) return "diamond";
  return schedule.recommended ? "star" : "circle";
}

/** Labels for the selection, α winners and variants, in that order, each where it covers no other. */
function pointLabels(selected, [left, right], [bottom, top]) {
  const [width, height] = [byId("front").clientWidth - 70, byId("front").clientHeight - 50];
  const taken = [];
  const wanted = new Set([selected, ...schedules.filter((schedule) => schedule.bestFor)]);
  return [...wanted].flatMap((schedule) => {
    const x = ((schedule.makespan - left) / (right - left)) * width;
    const y = ((schedule.locality - bottom) / (top - bottom)) * height;
    const size = pointName(schedule).length * 6.6;
    const place = [[13, 14], [13, -14], [-13 - size, -14], [-13 - size, 14], [13, 29]].find(([dx, dy]) =>
      x + dx >= 0 && x + dx + size <= width && y + dy < height - 6 &&
      taken.every((box) => Math.abs(box.y - y - dy) > 14 || box.x > x + dx + size || box.x + box.size < x + dx));
    if (!place) return [];
    taken.push({ x: x + place[0], y: y + place[1], size });
    return {
      x: schedule.makespan, y: schedule.locality, text: plotText(pointName(schedule)), showarrow: false,
      xanchor: "left", xshift: place[0], yshift: place[1], font: { color: INK, weight: schedule === selected ? 700 : 400 },
    };
  });
}

function drawFront(selected, rival) {
  const [makespans, localities] = ["makespan", "locality"].map((key) => schedules.map((schedule) => schedule[key]));
  // The bound's two ends stay in view, so that the gap can be seen.
  const xRange = paddedRange([...makespans, data.bounds[0]?.[0] ?? makespans[0]]);
  const yRange = paddedRange([...localities, data.bounds.at(-1)?.[1] ?? localities[0]]);
  const colour = (schedule) => (schedule.basedOn ? "#b45309" : ACCENT);
  const hover = (schedule) =>
    schedules.filter((other) => samePoint(schedule, other)).map((other) => `<b>${plotText(pointName(other))}</b><br>`).join("") +
    `makespan ${minutes(schedule.makespan)}<br>locality ${count(schedule.locality)}<br>${schedule.proven ? "" : "not "}proven`;
  const points = (list) => ({
    x: list.map((schedule) => schedule.makespan), y: list.map((schedule) => schedule.locality),
    customdata: list.map((schedule) => schedules.indexOf(schedule)), hovertext: list.map(hover), hoverinfo: "text", mode: "markers",
    marker: {
      symbol: list.map(pointSymbol), size: list.map((schedule) => (schedule.recommended ? 17 : 10)), opacity: 1,
      color: list.map((schedule) => (schedule.proven || schedule.basedOn ? colour(schedule) : "#fff")),
      line: { color: list.map(colour), width: 1.5 },
    },
  });
  const ring = (schedule, symbol) => ({
    x: [schedule.makespan], y: [schedule.locality], mode: "markers", hoverinfo: "skip",
    marker: { symbol, size: 26, color: INK, line: { width: 1.5 } },
  });
  const axis = (text, range) =>
    ({ title: { text, standoff: 6 }, range, fixedrange: true, zeroline: false, gridcolor: "#edf0f4", tickformat: ",~f", ticklabelstandoff: 4, automargin: true });
  const traces = [
    ...boundTraces(xRange, yRange),
    points(schedules.filter((schedule) => schedule.basedOn)),
    points(schedules.filter((schedule) => !schedule.basedOn)),
    ring(selected, "circle-open"),
    ...(rival ? [ring(rival, "square-open")] : []),
  ];
  return Plotly.react("front", traces, {
    xaxis: axis("Makespan (minutes)", xRange), yaxis: axis("Locality", yRange),
    annotations: pointLabels(selected, xRange, yRange), width: byId("front").clientWidth,
    margin: { l: 62, r: 8, t: 8, b: 42 }, font: PLOT_FONT, showlegend: false, dragmode: false, hovermode: "closest",
    hoverlabel: { bgcolor: INK, bordercolor: INK, font: { color: "#fff" }, align: "left" },
  }, PLOT_CONFIG);
}

/** Clicks on a point that several schedules share go through them in turn. */
function clickedSchedule(event, selected) {
  const here = schedules.filter((schedule) => samePoint(schedule, schedules[event.points[0].customdata]));
  return here[(here.indexOf(selected) + 1) % here.length];
}
