// The Pareto front, over the staircase of bounds. Its axes are the run's two objectives.

const FRONT_MARGIN = { left: 64, right: 10, top: 20, bottom: 52 };
const CHARACTER_PIXELS = 6.8;
const SYMBOLS = {
  circle: "M-5 0a5 5 0 1 0 10 0a5 5 0 1 0-10 0",
  diamond: "M0-7L7 0 0 7-7 0z",
  star: "M0-10L2.6-3.6 9.5-3.1 4.2 1.4 5.9 8.1 0 4.4-5.9 8.1-4.2 1.4-9.5-3.1-2.6-3.6z",
};

const samePoint = (a, b) => a.time === b.time && a.cost === b.cost;
const pointName = (schedule) => [schedule.id, purpose(schedule)].filter(Boolean).join(" ");

function paddedRange(values) {
  const [low, high] = [Math.min(...values), Math.max(...values)];
  const margin = Math.max((high - low) * 0.1, high * 0.002, 1);
  return [low - margin, high + margin * 1.3];
}

function multiples(step, [low, high]) {
  const first = Math.ceil(Math.max(low, 0) / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, index) => (first + index) * step);
}

const costTick = (value) => (COST === PRICE ? money(value, roundAmounts) : count(value));

function roundTicks(range) {
  const rough = Math.max((range[1] - range[0]) / 5, 1);
  const power = 10 ** Math.floor(Math.log10(rough));
  return multiples([1, 2, 5, 10].find((factor) => factor * power >= rough) * power, range);
}

/** Each is a minute and its lines of text. */
function timeTicks([from, to], width) {
  if (TIME === FINISH) return clock.ticks(from, to, width / 80).map(({ minute, day, time }) => [minute, [time, day].filter(Boolean)]);
  const inHours = TIME !== WORST_DELAY && to > DAY;
  const minutes = inHours ? roundTicks([from / 60, to / 60]).map((hour) => 60 * hour) : multiples(tickStep(to - from, width / 95), [from, to]);
  return minutes.map((minute) => [minute, [minute ? TIME.show(minute) : "none"]]);
}

/** Labels for the selection, the sweep's winners and variants, in that order, each where it covers no other and no point. */
function pointLabels(selected, place, box) {
  const taken = schedules.map(place).map(([x, y]) => ({ x: x - 5, y, size: 10, height: 10 }));
  const wanted = new Set([selected, ...schedules.filter((schedule) => schedule.bestFor)]);
  return [...wanted].map((schedule) => {
    const [[x, y], size] = [place(schedule), pointName(schedule).length * CHARACTER_PIXELS];
    const spot = [[13, -13], [13, 14], [-13 - size, 14], [-13 - size, -13], [13, -28], [-13 - size, -28]]
      .map(([dx, dy]) => ({ x: x + dx, y: y + dy, size, height: 14 }))
      .find((label) => label.x >= box.left && label.x + size <= box.right && label.y > box.top + 4 && label.y < box.bottom - 4 &&
        taken.every((other) => Math.abs(other.y - label.y) > other.height || other.x > label.x + size || other.x + other.size < label.x));
    if (!spot) return null;
    taken.push(spot);
    return shape("text", { x: spot.x, y: spot.y + 4, class: schedule === selected ? "label chosen" : "label" }, pointName(schedule));
  });
}

function boundShapes(x, y, box) {
  if (!data.bounds.length) return [];
  const corners = data.bounds.map(([time, cost]) => [clamp(x(time), box.left, box.right), clamp(y(cost), box.top, box.bottom)]);
  const stairs = `M${corners[0][0]} ${box.top}${corners.map(([across, down]) => `H${across}V${down}`).join("")}H${box.right}`;
  return [shape("path", { class: "beyond", d: `${stairs}V${box.bottom}H${box.left}V${box.top}z` }), shape("path", { class: "bound", d: stairs })];
}

function drawFront(selected, rival, select) {
  const chart = byId("front");
  const { width, height } = chart.getBoundingClientRect();
  const box = { ...FRONT_MARGIN, right: width - FRONT_MARGIN.right, bottom: height - FRONT_MARGIN.bottom };
  // The bound's two ends stay in view, so that the gap can be seen.
  const times = paddedRange([...schedules.map((schedule) => schedule.time), data.bounds[0]?.[0] ?? selected.time]);
  const costs = paddedRange([...schedules.map((schedule) => schedule.cost), data.bounds.at(-1)?.[1] ?? selected.cost]);
  box.left = 14 + most(roundTicks(costs), (value) => costTick(value).length) * CHARACTER_PIXELS;
  const scale = ([low, high], from, to) => (value) => from + ((value - low) / (high - low)) * (to - from);
  const [x, y] = [scale(times, box.left, box.right), scale(costs, box.bottom, box.top)];
  const place = (schedule) => [x(schedule.time), y(schedule.cost)];
  const at = (schedule) => `translate(${place(schedule)})`;

  const point = (schedule) => {
    const here = schedules.filter((other) => samePoint(schedule, other));
    const lines = [
      here.map(pointName).join(", "),
      `${TIME.title.toLowerCase()} ${TIME.show(schedule.time)}`,
      `${COST.title.toLowerCase()} ${COST.show(schedule.cost)}, ${schedule.proven ? "" : "not "}proven`,
    ];
    const symbol = schedule.basedOn ? "diamond" : schedule.recommended ? "star" : "circle";
    return shape("g", {
      class: `point ${symbol}${schedule.proven ? " proven" : ""}`, transform: at(schedule), "data-schedule": schedule.id,
      // Clicks on a point that several schedules share go through them in turn.
      onclick: () => select(here[(here.indexOf(selected) + 1) % here.length]),
      onpointermove: (event) => showTooltip(event, lines), onpointerleave: (event) => showTooltip(event, null),
    }, shape("circle", { r: TOUCH ? 13 : 8 }), shape("path", { d: SYMBOLS[symbol] }));
  };

  chart.replaceChildren(...[
    roundTicks(costs).map((value) => [
      shape("path", { class: "grid", d: `M${box.left} ${y(value)}H${box.right}` }),
      shape("text", { x: box.left - 6, y: y(value) + 4, "text-anchor": "end" }, costTick(value)),
    ]),
    timeTicks(times, box.right - box.left).filter(([minute]) => x(minute) < width - 34).map(([minute, lines]) => [
      shape("path", { class: "grid", d: `M${x(minute)} ${box.top}V${box.bottom}` }),
      lines.map((line, row) => shape("text", { class: "tick", x: x(minute), y: box.bottom + 15 * (row + 1), "text-anchor": "middle" }, line)),
    ]),
    shape("text", { class: "title", x: 0, y: 11 }, COST.title),
    shape("text", { class: "title", x: (box.left + box.right) / 2, y: height - 4, "text-anchor": "middle" }, TIME.title),
    boundShapes(x, y, box),
    shape("circle", { class: "ring", r: 13, transform: at(selected) }),
    rival ? shape("rect", { class: "ring", x: -12, y: -12, width: 24, height: 24, transform: at(rival) }) : null,
    pointLabels(selected, place, box),
    [...schedules.filter(({ basedOn }) => basedOn), ...schedules.filter(({ basedOn }) => !basedOn).reverse()].map(point),
  ].flat(3).filter(Boolean));
}
