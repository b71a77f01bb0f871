// The panels besides the plots: problems, properties, equations, block structure and statistics.

const scrolling = (...children) => make("div", { class: "scroll padded", tabindex: 0 }, ...children);

/** A message, in which backquotes set off code. */
const prose = (text) => text.split("`").map((piece, at) => (at % 2 ? make("code", {}, piece) : piece));

function problemsPanel() {
  const card = ({ error, code, message, instance, labels, notes, hint }) => {
    const excerpt = ({ at, text }) => {
      const { file, line } = at ? locate(at) : {};
      if (!line) return null;
      const place = make("span", { class: "note" }, `${file.name}:${line[0]} `, text && "· ", prose(text));
      return make("button", { class: "excerpt", onclick: () => reveal(instance, at) }, place, sourceLine(line, ""));
    };
    const heading = make("h2", {}, make("span", { class: `pill ${error ? "bad" : "unsure"}` }, code), make("span", {}, prose(message)));
    const remarks = [instance && `In \`${instance}\`.`, ...notes, hint && `Hint: ${hint}`].filter(Boolean);
    return make("article", { class: "card" }, heading, labels.map(excerpt), remarks.map((text) => make("p", {}, prose(text))));
  };
  const missing = data.errors + data.warnings - data.problems.length;
  const note = missing > 0 && make("p", { class: "note" }, prose(`${missing} more are not shown; \`check --format json\` lists all.`));
  return [scrolling(data.problems.map(card), note)];
}

const propertyCount = data.verdicts.true + data.verdicts.false + data.verdicts.undecided;
const propertyRuns = new Map();

function runOf(property) {
  const title = `${property.holds ? "Witness" : "Counterexample"} of ${property.name || property.formula}`;
  if (!propertyRuns.has(property)) propertyRuns.set(property, new Run(property.run, title, property.time));
  return propertyRuns.get(property);
}

function propertiesPanel() {
  const card = (property) => {
    const { name, formula, holds, basis, account } = property;
    const [tone, verdict] = holds === null ? ["unsure", "undecided"] : holds ? ["good", "holds"] : ["bad", "false"];
    const heading = make("h2", {}, make("span", { class: `pill ${tone}` }, verdict), name || null, make("code", {}, formula));
    const plot = () => {
      showRun(runOf(property));
      selectTab("Plots").focus();
    };
    return make("article", { class: "card" }, heading, make("p", { class: "note" }, basis), account ? make("pre", {}, account) : null,
      property.run && make("button", { onclick: plot }, `Plot the ${holds ? "witness" : "counterexample"}`));
  };
  const missing = propertyCount - data.properties.length;
  const note = missing > 0 && make("p", { class: "note" }, prose(`${missing} more are not shown; \`verify --format json\` lists all.`));
  return [scrolling(paged(data.properties, 200, card), note)];
}

function equationRow({ depth, math, remark, instance, at }) {
  const formula = make("div", { style: `padding-left: ${14 + 24 * depth}px` });
  formula.innerHTML = `<math>${math}</math>`;
  const onclick = ({ currentTarget }) => {
    document.querySelector(".equation[aria-current]")?.removeAttribute("aria-current");
    currentTarget.setAttribute("aria-current", "true");
    reveal(instance, at);
  };
  // The folder of a file says little here, and the source pane names it.
  const place = make("span", { class: "note" }, remark.replace(/^[^:]*[\\/]/, ""));
  return at ? make("button", { class: "equation", onclick }, formula, place) : make("div", { class: "equation" }, formula, place);
}

function equationsPanel() {
  const [list, note] = [make("div", { class: "scroll" }), make("span", { class: "note" })];
  const filter = make("input", { type: "search", placeholder: "Filter by part or name", "aria-label": "Filter the equations", oninput: show });
  const stages = [["As written", data.equations.flat], ["As solved", data.equations.sorted]].filter(([, stage]) => stage);
  let stage = stages[0][1];
  const choose = (chosen) => () => {
    stage = chosen;
    show();
  };
  const buttons = stages.map(([name, each]) => make("button", { onclick: choose(each) }, name));

  function show() {
    const matches = matcher(filter.value.trim());
    const words = (line) => `${line.remark} ${line.math.replace(/<msub><mi>([^<]*)<\/mi><mtext>([^<]*)/g, "$2.$1").replace(/<[^>]*>/g, " ")}`;
    const section = ({ title, open, lines }, at) => {
      const found = filter.value ? lines.filter((line) => matches(words(line))) : lines;
      const fill = ({ target }) => target.children.length === 1 && target.append(...paged(found, 200, equationRow));
      const attributes = { class: "section", open: at < 20 && (open || filter.value !== ""), ontoggle: fill };
      return found.length ? [make("details", attributes, make("summary", {}, title))] : [];
    };
    list.replaceChildren(...stage.sections.flatMap(section));
    buttons.forEach((button, at) => button.setAttribute("aria-pressed", stages[at][1] === stage));
    note.textContent = stage.leftOut
      ? `The page had no room for ${count(stage.leftOut, "more line")}; backplane equations prints all.`
      : "Numbers are in SI units. Choose an equation to see where it came from.";
  }
  show();
  return [make("div", { class: "bar" }, make("div", { class: "buttons" }, buttons), filter, note), list];
}

function structurePanel() {
  const { size, perCell, cells, names, blocks, loops, loopCount } = data.structure;
  const across = Math.ceil(size / perCell);
  const cell = names.length ? clamp(Math.floor(380 / across), 13, 24) : Math.max(Math.floor(480 / across), 3);
  const left = names.length ? 14 + 6.4 * Math.max(...names.map((name) => name.length)) : 1;
  const square = (kind, row, column, side, inset, ...children) => {
    const place = { x: left + column * cell + inset, y: 1 + row * cell + inset, width: side * cell - 2 * inset, height: side * cell - 2 * inset };
    return make("rect", { class: kind, rx: inset, ...place }, ...children);
  };
  const describe = ([, length, torn, linear]) => `${linear ? "linear" : "nonlinear"}, ${count(length, "equation")}, iterating on ${torn}`;
  const entry = ([row, column]) => {
    const title = names.length ? make("title", {}, row === column ? names[row] : `${names[row]} needs ${names[column]}`) : null;
    return square(row === column ? "diagonal" : "entry", row, column, 1, cell > 8 ? 2 : 0, title);
  };
  const picture = make("svg", { class: "matrix", role: "img", "aria-label": "Incidence matrix", width: left + across * cell + 1, height: across * cell + 2 },
    square("field", 0, 0, across, 0),
    loops.map((loop) => square("loop", loop[0] / perCell, loop[0] / perCell, loop[1] / perCell, 0, make("title", {}, describe(loop)))),
    cells.map(entry),
    names.map((name, row) => make("text", { x: left - 8, y: (row + 0.5) * cell + 5 }, name)));
  const text = make("div", {},
    make("h2", {}, `${count(size, "equation")} in ${count(blocks, "block")}, ${count(loopCount, "algebraic loop")}`),
    make("p", {}, "Each row is an equation of the initial modes, in the order of solving. Its blue cell is the unknown that it gives, ",
      "and its grey cells are the unknowns that it needs. An orange square is a loop, whose equations are solved together."),
    perCell > 1 && make("p", { class: "note" }, `Each cell stands for ${perCell} equations and ${perCell} unknowns.`),
    make("ul", {}, loops.slice(0, 8).map((loop) => make("li", {}, describe(loop)))));
  return [scrolling(make("div", { class: "columns" }, picture, text))];
}

function statisticsPanel() {
  const row = ([name, value]) => make("tr", {}, make("th", { scope: "row" }, name), make("td", {}, value));
  const table = ([title, rows]) => make("div", {}, make("h2", {}, title), make("table", {}, rows.map(row)));
  return [scrolling(make("div", { class: "columns" }, data.statistics.map(table)), make("p", { class: "note" }, `Backplane ${data.version}`))];
}
