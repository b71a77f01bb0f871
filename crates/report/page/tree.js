// The variables of the run: a tree whose branches are built when they open, or the list of those that match a search.

const TREE_PAGE = 100;

function variableRow(variable, label) {
  const box = make("input", { type: "checkbox", onchange: () => run.toggle(variable) });
  const title = [variable.name, variable.doc].filter(Boolean).join("\n");
  const row = make("label", { class: "variable", title }, box, make("span", {}, label), make("span", { class: "note" }, variable.unit));
  row.variable = variable;
  showChoice(row);
  return row;
}

function showChoice(row) {
  const colour = run.chosen.get(row.variable);
  row.firstChild.checked = colour !== undefined;
  row.style.setProperty("--colour", colour == null ? "" : `var(--series-${colour})`);
}

/** `entries` are variables, each with the rest of its path in steps. An array is a step of its own. */
function branch(entries) {
  const groups = [...Map.groupBy(entries, ({ steps }) => steps[0])];
  const isLeaf = ([, members]) => members.length === 1 && members[0].steps.length === 1;
  const render = (group) => {
    const [name, members] = group;
    if (isLeaf(group)) return variableRow(members[0].variable, name);
    const inner = members.map(({ variable, steps }) => ({ variable, steps: steps.length > 1 ? steps.slice(1) : steps }));
    const fill = ({ target }) => target.children.length === 1 && target.append(make("div", {}, branch(inner)));
    return make("details", { ontoggle: fill }, make("summary", {}, name));
  };
  return paged([...groups.filter(isLeaf), ...groups.filter((group) => !isLeaf(group))], TREE_PAGE, render);
}

/** Every word of a search must be in the path, in any case; `*` stands for any text. */
function matcher(search) {
  const words = search.toLowerCase().split(/\s+/).map((word) => word.split("*"));
  const holds = (text, pieces) => pieces.reduce((from, piece) => {
    const at = from < 0 ? -1 : text.indexOf(piece, from);
    return at < 0 ? -1 : at + piece.length;
  }, 0) >= 0;
  return (text) => words.every((pieces) => holds(text.toLowerCase(), pieces));
}

function showTree() {
  const search = byId("search").value.trim();
  const matches = matcher(search);
  const found = run.variables.filter((variable) => matches(variable.name));
  const inSteps = (variable) => ({ variable, steps: variable.name.split(/\.|(?=\[)/) });
  const rows = search ? paged(found, TREE_PAGE, (variable) => variableRow(variable, variable.name)) : branch(found.map(inSteps));
  byId("tree").replaceChildren(...rows);
  const missing = run.variablesSeen - run.variables.length;
  byId("tree-note").textContent = [
    search && `${found.length.toLocaleString("en")} of ${count(run.variables.length, "variable")}.`,
    missing > 0 && `The page had no room for ${missing.toLocaleString("en")} more; choose them with --var.`,
  ].filter(Boolean).join(" ");
}

function startTree() {
  const [search, tree] = [byId("search"), byId("tree")];
  listen("run", () => {
    byId("variables").hidden = false;
    showTree();
  });
  listen("choice", () => tree.querySelectorAll(".variable").forEach(showChoice));
  search.addEventListener("input", showTree);
  const move = (way) => () => {
    const stops = [search, ...tree.querySelectorAll("input, summary, button")].filter((each) => each.checkVisibility());
    stops[stops.indexOf(document.activeElement) + way]?.focus();
  };
  onKeys(byId("variables"), { ArrowDown: move(1), ArrowUp: move(-1) });
  onKeys(search, { Enter: () => tree.querySelector("input")?.click() });
  onKeys(document.body, { "/": ({ target }) => target.type !== "search" && search.focus() });
}
