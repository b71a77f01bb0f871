// The page of a design space: a scatter plot with the Pareto front, the chosen design, and the table.

const numberOf = (text) => (text === "" ? NaN : Number(text.replace("inf", "Infinity")));
const designs = data.rows
  .map((cells) => {
    const [status, front, reason, flags] = cells.slice(-4);
    return { cells, status, reason, flags, isFront: front === "1" };
  })
  .sort((a, b) => a.cells[0] - b.cells[0]);

/** A column of names is plotted by their positions. */
const columns = data.headings.map((heading, at) => {
  const texts = [...new Set(designs.map((design) => design.cells[at]))].filter((text) => text !== "");
  const isNamed = heading.role === "choice" && texts.some((text) => Number.isNaN(Number(text)));
  if (!isNamed) texts.sort((a, b) => numberOf(a) - numberOf(b));
  const value = ({ cells }) => (isNamed && cells[at] ? texts.indexOf(cells[at]) : numberOf(cells[at]));
  const show = (text) => (isNamed || text === "" || at === 0 ? text : formatNumber(numberOf(text), 5));
  const title = heading.unit && heading.unit !== "1" ? `${heading.name}, ${heading.unit}` : heading.name;
  const sign = { minimise: 1, maximise: -1 }[heading.role];
  return { ...heading, at, texts, isNamed, value, show, title, sign, text: ({ cells }) => show(cells[at]) };
});
const aims = columns.filter((column) => column.sign);
const choices = columns.filter((column) => column.role === "choice");
const colourable = choices.filter((column) => column.texts.length > 1 && column.texts.length <= 8);
const preferred = [...aims, ...columns.filter((column) => column.role === "metric"), ...choices, columns[0]];
const isSweep = preferred[1]?.role === "choice";
const view = {
  x: preferred[isSweep ? 1 : 0],
  y: preferred[isSweep ? 0 : 1] ?? preferred[0],
  colour: colourable.find((column) => column.isNamed) ?? colourable[0],
  order: aims[0] ?? columns[0],
  way: aims[0]?.sign ?? 1,
  onlyFront: designs.some((design) => design.isFront),
  shown: 200,
  chosen: null,
  points: [],
};

const series = (position) => `series-${Math.max(position, 0)}`;
const colourOf = ({ cells }) => (view.colour && !cells[view.colour.at] ? "line" : series(view.colour?.texts.indexOf(cells[view.colour.at]) ?? 0));
const pill = ({ status, isFront }) =>
  make("span", { class: `pill ${{ ok: "good", undecided: "unsure" }[status] ?? "bad"}` }, isFront ? "Pareto" : status);

/** Where the values of a column lie between two pixels, and the marks along it. */
function axis(column, plotted, [from, to], spacing) {
  const values = plotted.map(column.value);
  const [least, most] = [Math.min, Math.max].map((pick) => values.reduce((a, b) => pick(a, b), values[0] ?? 0));
  const margin = column.isNamed ? 0.5 : (most - least) * 0.06 || Math.abs(most) * 0.1 || 1;
  const [low, high] = [least - margin, most + margin];
  const marks = column.isNamed ? column.texts.map((text, at) => [at, text]) : ticks(low, high, Math.abs(to - from) / spacing);
  return { marks: marks.filter(([value]) => value >= low && value <= high), at: (value) => from + ((value - low) / (high - low)) * (to - from) };
}

function drawFrame(context, [width, height], x, y) {
  const write = (text, left, top, textAlign, colour) => Object.assign(context, { textAlign, fillStyle: paint(colour) }).fillText(text, left, top);
  const rule = (...box) => Object.assign(context, { fillStyle: paint("rule") }).fillRect(...box.map(Math.round));
  for (const [value, text] of x.marks) {
    rule(x.at(value), 8, 1, height - 50);
    write(text, x.at(value), height - 32, "center", "muted");
  }
  for (const [value, text] of y.marks) {
    rule(PLOT.left, y.at(value), width - PLOT.left - PLOT.right, 1);
    write(text, PLOT.left - 7, y.at(value), "right", "muted");
  }
  const title = ({ title, sign }) => title + (sign ? `  (${sign > 0 ? "less" : "more"} is better)` : "");
  write(title(view.x), (width + PLOT.left) / 2, height - 12, "center", "ink");
  context.save();
  context.rotate(-Math.PI / 2);
  write(title(view.y), 20 - height / 2, 13, "center", "ink");
  context.restore();
}

/** The edge of what the front beats, which is a staircase only in the plane of its two aims. */
function drawFront(context) {
  if (aims.length !== 2 || !aims.includes(view.x) || !aims.includes(view.y) || view.x === view.y) return;
  const front = view.points.filter(({ design }) => design.isFront).sort((a, b) => (a.x - b.x) * view.x.sign);
  Object.assign(context, { strokeStyle: paint("muted"), lineWidth: 1 }).beginPath();
  front.forEach(({ x, y }, at) => [front[at - 1]?.y ?? y, y].forEach((level) => context.lineTo(x, level)));
  context.stroke();
}

function drawPoint(context, { design, x, y }) {
  const circle = (radius) => {
    context.beginPath();
    context.arc(x, y, radius, 0, 2 * Math.PI);
  };
  const colour = paint(colourOf(design));
  Object.assign(context, { fillStyle: colour, strokeStyle: colour, lineWidth: 1.2, globalAlpha: design.isFront ? 1 : 0.55 });
  circle(design.isFront ? 5.5 : 3.5);
  if (design.status === "ok") context.fill();
  else context.stroke(new Path2D(`M${x - 3} ${y - 3}l6 6m0 -6l-6 6`));
  Object.assign(context, { strokeStyle: paint("ink"), globalAlpha: 1 });
  if (design.isFront) context.stroke();
  if (design !== view.chosen) return;
  circle(10);
  context.stroke();
}

function drawScatter() {
  const canvas = byId("scatter");
  const [width, height] = [canvas.clientWidth, canvas.clientHeight];
  const context = Object.assign(canvas, { width: width * devicePixelRatio, height: height * devicePixelRatio }).getContext("2d");
  Object.assign(context, { font: PLOT.font, textBaseline: "middle" }).scale(devicePixelRatio, devicePixelRatio);
  const plotted = designs.filter((design) => Number.isFinite(view.x.value(design) + view.y.value(design)));
  const [x, y] = [axis(view.x, plotted, [PLOT.left, width - PLOT.right], 110), axis(view.y, plotted, [height - 42, 8], 50)];
  view.points = plotted.map((design) => ({ design, x: x.at(view.x.value(design)), y: y.at(view.y.value(design)) }));
  drawFrame(context, [width, height], x, y);
  drawFront(context);
  for (const point of view.points.toSorted((a, b) => a.design.isFront - b.design.isFront)) drawPoint(context, point);

  const entry = (symbol, text, colour) => make("span", {}, make("i", { style: colour && `--colour: var(--${colour})` }, symbol), text);
  const unplotted = designs.length - plotted.length;
  byId("key").replaceChildren(
    ...(view.colour?.texts ?? []).map((text, at) => entry("●", view.colour.show(text), series(at))),
    ...(plotted.some((design) => design.isFront) ? [entry("◉", "on the front")] : []),
    ...(plotted.some((design) => design.status !== "ok") ? [entry("×", "not ok")] : []),
    ...(unplotted ? [entry("", `${count(unplotted, "design")} without these values`)] : []),
  );
}

function choose(design) {
  view.chosen = design;
  const filled = columns.slice(1).filter((column) => column.text(design));
  byId("design").replaceChildren(
    make("h2", {}, `Row ${design.cells[0]}`, pill(design)),
    make("p", { class: "note" }, design.reason),
    make("table", {}, filled.map((column) => make("tr", {}, make("th", {}, column.title), make("td", {}, column.text(design))))),
    make("code", { title: "Simulates this design on its own" }, `${data.command} ${design.flags}`),
  );
  for (const row of byId("rows").querySelectorAll("tbody tr")) row.ariaCurrent = row.design === design ? "true" : null;
  drawScatter();
}

function listed() {
  const key = (design) => (Number.isNaN(view.order.value(design)) ? Infinity : view.order.value(design) * view.way);
  return designs.filter((design) => design.isFront || !view.onlyFront).sort((a, b) => key(a) - key(b) || 0);
}

function drawTable() {
  const redraw = (change) => () => Object.assign(view, change) && drawTable();
  const heading = (column) => {
    const isOrder = column === view.order;
    const button = make("button", { onclick: redraw({ order: column, way: isOrder ? -view.way : (column.sign ?? 1) }) }, column.title);
    return make("th", { "aria-sort": isOrder && (view.way > 0 ? "ascending" : "descending") }, button);
  };
  const row = (design) => {
    const cells = [...columns.map((column) => column.text(design)), pill(design), design.reason].map((cell) => make("td", {}, cell));
    const attributes = { tabindex: 0, "aria-current": design === view.chosen && "true", onfocus: () => choose(design) };
    return Object.assign(make("tr", attributes, cells), { design });
  };
  const all = listed();
  const head = make("thead", {}, make("tr", {}, columns.map(heading), make("th", {}, "status"), make("th", {}, "reason")));
  const more = make("button", { class: "note", onclick: redraw({ shown: view.shown * 3 }) }, `Show more (${all.length - view.shown} left)`);
  byId("rows").replaceChildren(make("table", {}, head, make("tbody", {}, all.slice(0, view.shown).map(row))), all.length > view.shown ? more : "");
  const filter = (text, onlyFront) => make("button", { "aria-pressed": String(view.onlyFront === onlyFront), onclick: redraw({ onlyFront }) }, text);
  byId("filters").hidden = !designs.some((design) => design.isFront);
  byId("filters").replaceChildren(filter("Pareto front", true), filter("All designs", false));
}

function selector(label, key, options) {
  const onchange = ({ target }) => Object.assign(view, { [key]: options[target.selectedIndex] }) && drawScatter();
  const option = (column) => make("option", { selected: column === view[key] }, column?.name ?? "nothing");
  return make("label", {}, `${label} `, make("select", { onchange }, options.map(option)));
}

function pick({ offsetX, offsetY }) {
  const distance = ({ x, y, design }) => Math.hypot(x - offsetX, y - offsetY) - (design.isFront ? 3 : 0);
  const nearest = view.points.reduce((best, point) => (distance(point) < distance(best) ? point : best), view.points[0]);
  if (nearest && distance(nearest) < 24) choose(nearest.design);
}

function startHeader() {
  const [total, front] = [data.tally.reduce((sum, [, rows]) => sum + rows, 0), designs.filter((design) => design.isFront).length];
  const hasOk = data.tally.some(([status]) => status === "ok");
  byId("name").textContent = data.name;
  byId("status").textContent = !data.isComplete ? "Part of the space" : front ? `${front} on the Pareto front` : hasOk ? "Explored" : "No design is ok";
  byId("status").classList.add(!data.isComplete ? "unsure" : hasOk ? "good" : "bad");
  const room = designs.length < total ? [`the page has room for ${designs.length.toLocaleString("en")}`] : [];
  byId("summary").textContent = [count(total, "design"), ...data.tally.map(([status, rows]) => `${rows} ${status}`), ...room].join("  ·  ");
  startTheme();
}

const selectors = [selector("Across", "x", columns), selector("Up", "y", columns), selector("Colour", "colour", [undefined, ...colourable])];
const scatter = make("canvas", { id: "scatter", role: "img", "aria-label": "The designs as points; the table lists them", onclick: pick });
const plot = make("div", { class: "panel" }, make("div", { class: "bar" }, selectors), make("div", { id: "key", class: "bar" }), scatter);
const upper = make("div", { id: "upper" }, plot, make("aside", { id: "design", class: "padded", "aria-label": "The chosen design" }));
byId("workspace").replaceChildren(make("main", {}, upper, make("div", { id: "filters", class: "bar" }), make("div", { id: "rows", class: "scroll" })));
startHeader();
drawTable();
if (designs.length) choose(listed()[0]);
listen("theme", drawScatter);
new ResizeObserver(drawScatter).observe(scatter);
