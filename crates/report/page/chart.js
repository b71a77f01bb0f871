// Draws on canvases: a chart of quantities, a band of states, and the axis of time that they share.

const PLOT = { left: 72, right: 22, font: `11px ${getComputedStyle(document.body).fontFamily}` };
/** Each with its length, and the latest time for which it is used, in seconds. */
const TIME_UNITS = [["ns", 1e-9, 5e-7], ["µs", 1e-6, 5e-4], ["ms", 1e-3, 0.5], ["s", 1, 2e4], ["h", 3600, Infinity]];
const MOST_EVENT_LINES = 60;
const paints = new Map();

/** A canvas knows no variables, so an element resolves them. */
function paint(name) {
  if (!paints.has(name)) {
    const probe = document.body.appendChild(make("span", { style: `color: var(--${name})` }));
    paints.set(name, getComputedStyle(probe).color);
    probe.remove();
  }
  return paints.get(name);
}

function startTheme() {
  const dark = matchMedia("(prefers-color-scheme: dark)");
  const repaint = () => {
    paints.clear();
    announce("theme");
  };
  dark.addEventListener("change", repaint);
  byId("theme").onclick = () => {
    const { dataset } = document.documentElement;
    dataset.theme = (dataset.theme ? dataset.theme === "dark" : dark.matches) ? "light" : "dark";
    repaint();
  };
}

/** Round values about `wanted` in number, each with its text. */
function ticks(low, high, wanted) {
  const rough = (high - low) / Math.max(wanted, 1);
  const power = 10 ** Math.floor(Math.log10(rough));
  const isFine = (step) => step <= rough * 1.7 && Math.floor(high / step) > Math.ceil(low / step);
  const step = [10, 5, 2, 1].map((factor) => factor * power).find(isFine) ?? power;
  const digits = clamp(Math.ceil(Math.log10(Math.max(Math.abs(low), Math.abs(high)) / power)) + 1, 1, 15);
  const first = Math.ceil(low / step - 1e-9);
  const length = clamp(Math.floor(high / step + 1e-9) - first + 1, 0, 50) || 0;
  return Array.from({ length }, (_, at) => (first + at) * step).map((value) => [value, formatNumber(value, digits)]);
}

/** A canvas, cleared and at the resolution of the screen, with the window of time across it. */
class Surface {
  constructor(canvas, plotWidth) {
    const [width, height] = [canvas.clientWidth, canvas.clientHeight];
    Object.assign(canvas, { width: width * devicePixelRatio, height: height * devicePixelRatio });
    Object.assign(this, { height, right: plotWidth - PLOT.right, context: canvas.getContext("2d") });
    this.context.scale(devicePixelRatio, devicePixelRatio);
    Object.assign(this.context, { font: PLOT.font, textBaseline: "middle", lineJoin: "round" });
    const [from, to] = run.window;
    this.x = (time) => PLOT.left + ((time - from) / (to - from)) * (this.right - PLOT.left);
    this.rows = [Math.max(run.rowAt(from) - 1, 0), Math.min(run.rowAt(to) + 1, run.times.length - 1)];
    const latest = Math.max(Math.abs(from), Math.abs(to));
    const [unit, seconds] = TIME_UNITS.find(([, , below]) => latest <= below);
    const scaled = ticks(from / seconds, to / seconds, (this.right - PLOT.left) / 110);
    Object.assign(this, { timeUnit: unit, timeTicks: scaled.map(([value, text]) => [value * seconds, text]) });
  }

  text(text, x, y, align, colour = "muted") {
    Object.assign(this.context, { textAlign: align, fillStyle: paint(colour) });
    this.context.fillText(text, x, y, align === "right" ? x : undefined);
  }

  box(x, y, width, height, colour, opacity = 1) {
    Object.assign(this.context, { fillStyle: paint(colour), globalAlpha: opacity });
    this.context.fillRect(x, y, width, height);
    this.context.globalAlpha = 1;
  }

  upright(time, colour, opacity) {
    this.box(Math.round(this.x(time)), 0, 1, this.height, colour, opacity);
  }

  clip() {
    this.context.beginPath();
    this.context.rect(PLOT.left, 0, this.right - PLOT.left + 1, this.height);
    this.context.clip();
  }

  cursor(selection) {
    this.upright(run.cursor, "ink", 0.75);
    if (selection) this.box(this.x(selection[0]), 0, this.x(selection[1]) - this.x(selection[0]), this.height, "accent", 0.15);
  }
}

const eventsInWindow = () => run.events.filter(([time]) => time >= run.window[0] && time <= run.window[1]);

/** The least and the greatest value in some rows, with a margin. */
function extent(variables, [first, last]) {
  const [low, high] = range(variables.map((variable) => run.values(variable)), first, last);
  if (low > high) return [0, 1];
  const size = Math.max(Math.abs(low), Math.abs(high));
  const margin = high - low > size * 1e-12 ? (high - low) * 0.06 : size * 0.1 || 1;
  return [low - margin, high + margin];
}

/** Rows that share a pixel become one bar over their whole range: no peak is lost, and bars draw faster than strokes. */
function trace({ context, x, rows }, variable, y) {
  const values = run.values(variable);
  let [column, least, most, latest] = [NaN, 0, 0, NaN];
  const finishColumn = () => {
    if (most - least < 1) return;
    context.fillRect(column - 0.75, least, 1.5, most - least);
    context.moveTo(column, latest);
  };
  context.beginPath();
  for (let row = rows[0]; row <= rows[1]; row++) {
    const [across, level] = [x(run.times[row]), y(values[row])];
    if (across - column < 0.5 && Number.isFinite(level + latest)) {
      [least, most, latest] = [Math.min(least, level), Math.max(most, level), level];
      continue;
    }
    finishColumn();
    const isDense = across - column < 1.5 && most - least >= 1 && Number.isFinite(level);
    const isJoined = Number.isFinite(latest) && !isDense;
    if (isJoined && variable.held) context.lineTo(across, latest);
    if (isJoined) context.lineTo(across, level);
    else context.moveTo(across, level);
    const from = isDense ? latest : level;
    [column, least, most, latest] = [across, Math.min(from, level), Math.max(from, level), level];
  }
  finishColumn();
  context.stroke();
}

function drawChart(surface, variables, selection) {
  const { context, height, right } = surface;
  const [low, high] = extent(variables, surface.rows);
  const y = (value) => height - 7 - ((value - low) / (high - low)) * (height - 12);
  const isWhole = variables.every((each) => each.held && !each.unit && run.values(each).every(Number.isInteger));
  const levels = ticks(low, high, Math.max(height / 36, 3)).filter(([value]) => !isWhole || Number.isInteger(value));
  // Where the values differ only in late digits, the lowest is written out and the others are relative to it.
  const isRelative = levels.some(([, text]) => text.length > 8);
  for (const [value, whole] of levels) {
    const text = isRelative && value > levels[0][0] ? `+${formatNumber(value - levels[0][0], 2)}` : whole;
    surface.box(PLOT.left, Math.round(y(value)), right - PLOT.left, 1, "rule");
    surface.text(text, PLOT.left - 7, y(value), "right");
  }
  context.save();
  context.rotate(-Math.PI / 2);
  surface.text(variables[0].unit ?? "", -height / 2, 13, "center", "ink");
  context.restore();
  surface.clip();
  for (const [time] of surface.timeTicks) surface.upright(time, "rule", 0.6);
  const events = eventsInWindow();
  for (const [time] of events.length <= MOST_EVENT_LINES ? events : []) {
    for (let top = 0; top < height; top += 6) surface.box(Math.round(surface.x(time)), top, 1, 3, "line");
  }
  for (const variable of variables) {
    const colour = paint(`series-${run.chosen.get(variable)}`);
    Object.assign(context, { strokeStyle: colour, fillStyle: colour, lineWidth: 1.6 });
    trace(surface, variable, y);
    context.beginPath();
    context.arc(surface.x(run.cursor) + 0.5, y(run.valueAtCursor(variable)), 3, 0, 2 * Math.PI);
    context.fill();
  }
  surface.cursor(selection);
}

function drawBand(surface, [variable], selection) {
  const [values, [first, last], height] = [run.values(variable), surface.rows, surface.height - 4];
  surface.clip();
  for (let start = first, end = first + 1; start <= last; start = end++) {
    while (end <= last && values[end] === values[start]) end++;
    const [left, right] = [start, Math.min(end, last)].map((row) => clamp(surface.x(run.times[row]), PLOT.left, surface.right));
    const name = variable.labels[values[start]];
    if (name === undefined) continue;
    surface.box(left, 0, Math.max(right - left - (right - left > 4 ? 1 : 0), 0.6), height, `series-${values[start] % 8}`, 0.28);
    if (right - left > 16 && surface.context.measureText(name).width + 6 < right - left) {
      surface.text(name, (left + right) / 2, height / 2 + 1, "center", "ink");
    }
  }
  surface.cursor(selection);
}

function drawAxis(surface) {
  const { context } = surface;
  surface.box(PLOT.left, 0, surface.right - PLOT.left, 1, "line");
  for (const [time, text] of surface.timeTicks) {
    surface.box(Math.round(surface.x(time)), 0, 1, 5, "line");
    surface.text(text, surface.x(time), 18, "center");
  }
  surface.text(`time, ${surface.timeUnit}`, 8, 18, "left", "ink");
  const marks = new Set(eventsInWindow().map(([time]) => Math.round(surface.x(time))));
  context.fillStyle = paint("thermal");
  for (const x of marks) {
    if (marks.size > MOST_EVENT_LINES) surface.box(x, 1, 1, 4, "thermal", 0.6);
    else context.fill(new Path2D(`M${x + 0.5} 1l4 7h-8z`));
  }
}
