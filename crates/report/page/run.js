// The run on show: its values, the cursor, the window of time, and the variables that are plotted.

const MOST_AT_FIRST = { bands: 4, charts: 4, series: 4 };

function decode(text) {
  const characters = atob(text);
  const bytes = new Uint8Array(characters.length);
  for (let at = 0; at < bytes.length; at++) bytes[at] = characters.charCodeAt(at);
  return new Float64Array(bytes.buffer);
}

class Run {
  constructor(stored, title = "") {
    Object.assign(this, stored, { title, times: decode(stored.times) });
    this.byName = new Map(this.variables.map((variable) => [variable.name, variable]));
    this.decoded = new Map();
    const [start, stop] = [this.times[0] ?? 0, this.times.at(-1) ?? 0];
    this.span = [start, stop > start ? stop : start + 1];
    this.window = this.span;
    this.cursor = stop;
    /** The colour of each plotted variable. */
    this.chosen = new Map();
    for (const variable of this.firstChoice()) this.choose(variable);
  }

  /** One for each row. */
  values(variable) {
    if (!this.decoded.has(variable)) {
      const stored = decode(this.series[variable.series]).map((value) => (variable.negated ? 0 - value : value));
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
    return this.values(variable)[this.row ?? this.rowAt(this.cursor)] ?? NaN;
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

  /** The automata, then the variables that change and say most, in a few charts. Aliases are shown once. */
  firstChoice() {
    const varies = (variable) => this.series[variable.series].length > 12;
    const ranked = this.variables.toSorted((a, b) => varies(b) - varies(a) || a.rank - b.rank);
    const isFew = ranked.length <= 6;
    const bands = ranked.filter((each) => each.labels.length && (isFew || each.rank <= 3));
    const [charts, shown] = [new Map(), new Set()];
    const quantities = ranked.filter((each) => !each.labels.length);
    for (const variable of quantities) {
      const chart = charts.get(variable.unit) ?? [];
      const hasRoom = chart.length ? chart.length < MOST_AT_FIRST.series : charts.size < MOST_AT_FIRST.charts;
      const isNew = varies(variable) && !shown.has(variable.series);
      const matters = variable.rank <= 3 || (shown.size < (variable.rank === 4 ? 3 : 2) && quantities[0].rank > 1) || variable.rank === quantities[0].rank;
      if (!isFew && shown.size > 0 && !(hasRoom && isNew && matters)) continue;
      charts.set(variable.unit, [...chart, variable]);
      shown.add(variable.series);
    }
    return [...bands.slice(0, MOST_AT_FIRST.bands), ...[...charts.values()].flat()];
  }
}

let run = null;

function showRun(next) {
  run = next;
  for (const topic of ["run", "choice", "cursor"]) announce(topic);
}
