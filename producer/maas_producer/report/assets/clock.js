// Minutes from the run's start, shown on the run's own clock whatever the reader's time zone.

const MINUTE = 60_000;
const DAY = 1440;
const TICK_STEPS = [1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720, DAY, 2 * DAY, 7 * DAY, 14 * DAY, 28 * DAY, 91 * DAY, 364 * DAY];
const WEEKDAYS = ["Sun", "Mon", "Tue", "Wed", "Thu", "Fri", "Sat"];
const MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"];

class Clock {
  constructor({ origin, zone, offset }) {
    this.origin = origin;
    this.offset = offset ?? 0;
    this.offsets = new Map();
    this.name = offset === null ? null : `UTC${offset < 0 ? "−" : "+"}${this.#hours(new Date(Math.abs(offset) * MINUTE))}`;
    if (!zone) return;
    try {
      this.zone = new Intl.DateTimeFormat("en", { timeZone: zone, timeZoneName: "longOffset" });
      this.name = zone;
    } catch {
      // A zone that this browser does not know: times keep the start's offset, and `name` says so.
    }
  }

  #offsetAt(minute) {
    if (!this.zone) return this.offset;
    if (!this.offsets.has(minute)) {
      const [, sign, hours, rest] = /GMT(?:([+−-])(\d+):(\d+))?/.exec(this.zone.format(this.origin + minute * MINUTE));
      this.offsets.set(minute, sign ? (sign === "+" ? 1 : -1) * (60 * hours + Number(rest)) : 0);
    }
    return this.offsets.get(minute);
  }

  /** A date whose UTC fields read as the wall clock. */
  #wall(minute) {
    return new Date(this.origin + (minute + this.#offsetAt(minute)) * MINUTE);
  }

  #hours(date) {
    return date.toISOString().slice(-13, -8);
  }

  time(minute) {
    return this.#hours(this.#wall(minute));
  }

  day(minute) {
    const date = this.#wall(minute);
    return `${WEEKDAYS[date.getUTCDay()]} ${date.getUTCDate()} ${MONTHS[date.getUTCMonth()]}`;
  }

  year(minute) {
    return this.#wall(minute).getUTCFullYear();
  }

  stamp(minute) {
    const year = this.year(minute) === this.year(0) ? "" : ` ${this.year(minute)}`;
    return `${this.day(minute)}${year} ${this.time(minute)}`;
  }

  /** The end of a span, without its day if that is the start's. */
  until(start, end) {
    return end - start < DAY && this.day(start) === this.day(end) ? this.time(end) : this.stamp(end);
  }

  span(start, end) {
    return `${this.stamp(start)} – ${this.until(start, end)}`;
  }

  /** At most about `most` round wall-clock times in a range, each with its labels. */
  ticks(from, to, most) {
    const step = TICK_STEPS.find((size) => (to - from) / size <= most) ?? Math.ceil((to - from) / most / DAY) * DAY;
    const zero = Math.floor(this.origin / MINUTE);
    const aMonday = 4 * DAY;
    const first = Math.floor((zero + from + this.#offsetAt(Math.floor(from)) - aMonday) / step) * step + aMonday;
    const ticks = [];
    for (let wall = first; wall - zero < to + DAY; wall += step) {
      const minute = wall - zero - this.#offsetAt(wall - zero - this.#offsetAt(wall - zero));
      if (minute > to) break;
      const last = ticks.at(-1);
      if (minute < from || minute <= last?.minute) continue;
      const day = this.day(minute);
      const newDay = step >= DAY || !last || day !== this.day(last.minute);
      ticks.push({ minute, day: newDay ? day : null, time: step < DAY ? this.time(minute) : null });
    }
    return ticks;
  }
}
