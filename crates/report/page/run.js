// The run on show: its values, the cursor, the window of time, and the variables that are plotted.

const MOST_AT_FIRST = { bands: 4, own: { charts: 4, series: 4 }, inner: { charts: 3, series: 2 } };
/** A rank is a position in `Interest`, of run.rs. */
const [LAST_OWN_RANK, STATE_RANK] = [3, 4];

/** The least and the greatest finite value of some series, between two rows. */
function range(series, first, last) {
  let [low, high] = [Infinity, -Infinity];
  for (const values of series) {
    for (let row = first; row <= last; row++) {
      if (values[row] < low && values[row] > -Infinity) low = values[row];
      if (values[row] > high && values[row] < Infinity) high = values[row];
    }
  }
  return [low, high];
}

function decode(text) {
  if (Uint8Array.fromBase64) return new Float64Array(Uint8Array.fromBase64(text).buffer);
  const characters = atob(text);
  const bytes = new Uint8Array(characters.length);
  for (let at = 0; at < bytes.length; at++) bytes[at] = characters.charCodeAt(at);
  return new Float64Array(bytes.buffer);
}

class Run {
  constructor(stored, title = "", cursor = Infinity) {
    Object.assign(this, stored, { title, times: decode(stored.times) });
    this.byName = new Map(this.variables.map((variable) => [variable.name, variable]));
    this.decoded = new Map();
    const [start, stop] = [this.times[0] ?? 0, this.times.at(-1) ?? 0];
    this.span = [start, stop > start ? stop : start + 1];
    this.window = this.span;
    this.row = this.rowAt(cursor);
    if (this.times[this.row] < cursor && cursor < stop) this.row++;
    this.cursor = this.times[this.row] ?? 0;
    /** The colour of each plotted variable. */
    this.chosen = new Map();
    for (const variable of this.firstChoice()) this.choose(variable);
  }

  /** One for each row. */
  values(variable) {
    if (!this.decoded.has(variable)) {
      const series = decode(this.series[variable.series]);
      const stored = variable.negated ? series.map((value) => 0 - value) : series;
      this.decoded.set(variable, stored.length === 1 ? new Float64Array(this.times.length).fill(stored[0]) : stored);
    }
    return this.decoded.get(variable);
  }

  /** The last row at or before a time. */
  rowAt(time) {
    let [low, high] = [0, this.times.length];
    while (high - low > 1) {
      const middle = (low + high) >> 1;
      if (this.times[middle] <= time) low = middle;
      else high = middle;
    }
    return low;
  }

  /** The cursor rests on a row, so that every value shown is one that was computed. */
  valueAtCursor(variable) {
    return this.values(variable)[this.row] ?? NaN;
  }

  text(variable, digits) {
    const value = this.valueAtCursor(variable);
    return variable.labels[value] ?? `${formatNumber(value, digits)} ${variable.unit ?? ""}`.trim();
  }

  moveToRow(row) {
    this.row = clamp(row, 0, Math.max(this.times.length - 1, 0));
    this.cursor = this.times[this.row] ?? 0;
    announce("cursor");
  }

  moveTo(time) {
    const row = this.rowAt(time);
    const next = this.times[row + 1];
    this.moveToRow(next - time < time - this.times[row] ? this.rowAt(next) : row);
  }

  setWindow(from, to) {
    const [start, stop] = this.span;
    const width = clamp(to - from, Math.max(Math.abs(start), Math.abs(stop)) * 1e-12, stop - start);
    const left = clamp(from, start, stop - width);
    this.window = [left, left + width];
    announce("cursor");
  }

  zoom(factor, about) {
    const [from, to] = this.window;
    const fixed = about >= from && about <= to ? about : (from + to) / 2;
    this.setWindow(fixed + (from - fixed) * factor, fixed + (to - fixed) * factor);
  }

  choose(variable) {
    const taken = [...this.chosen.values()];
    const uses = Array.from({ length: 8 }, (_, colour) => taken.filter((other) => other === colour).length);
    this.chosen.set(variable, variable.labels.length ? null : uses.indexOf(Math.min(...uses)));
  }

  toggle(variable) {
    if (!this.chosen.delete(variable)) this.choose(variable);
    announce("choice");
  }

  /** Whether it changes by more than the solver's error would explain. */
  varies(variable) {
    const [low, high] = range([this.values(variable)], 0, this.times.length - 1);
    return high - low > 1e-4 * Math.max(Math.abs(low), Math.abs(high));
  }

  /** What shares an axis: one unit, or else numbers of about one size. */
  axisOf(variable) {
    const size = () => Math.max(1, ...range([this.values(variable)], 0, this.times.length - 1).filter(Number.isFinite).map(Math.abs));
    return variable.unit ?? Math.floor(Math.log10(size()) / 1.5);
  }

  /** The automata and the root's own variables; where those say little, the states. An alias is shown once. */
  firstChoice() {
    const varying = new Set(this.variables.filter((variable) => this.varies(variable)));
    const ranked = this.variables.toSorted((a, b) => varying.has(b) - varying.has(a) || a.rank - b.rank);
    const isOwn = (variable) => variable.rank <= LAST_OWN_RANK;
    const isFew = ranked.length <= 6;
    const bands = ranked.filter((each) => each.labels.length && (isFew || isOwn(each)));
    const quantities = ranked.filter((each) => !each.labels.length);
    const [charts, shown] = [new Map(), new Set()];
    for (const variable of quantities) {
      const chart = charts.get(this.axisOf(variable)) ?? [];
      const most = isOwn(variable) ? MOST_AT_FIRST.own : MOST_AT_FIRST.inner;
      const hasRoom = chart.length ? chart.length < most.series : charts.size < most.charts;
      const matters = isOwn(variable) || variable.rank === quantities[0].rank || (variable.rank === STATE_RANK && shown.size < 2);
      const isWanted = hasRoom && matters && varying.has(variable) && !shown.has(variable.series);
      if (!isFew && shown.size > 0 && !isWanted) continue;
      charts.set(this.axisOf(variable), [...chart, variable]);
      shown.add(variable.series);
    }
    const lively = bands.filter((band, at) => at < 2 || varying.has(band));
    return [...lively.slice(0, MOST_AT_FIRST.bands), ...[...charts.values()].flat()];
  }
}

let run = null;

function showRun(next) {
  run = next;
  for (const topic of ["run", "choice", "cursor"]) announce(topic);
}
