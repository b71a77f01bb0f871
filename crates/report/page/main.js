// Puts the page together: the header, the tabs that this model has something for, and the theme.

const evidence = data.properties.filter((property) => property.run);
const tabs = new Map(
  [
    ["Properties", data.properties.length, propertiesPanel],
    ["Problems", data.errors, problemsPanel],
    ["Plots", data.run || evidence.length, plotsPanel],
    ["Equations", data.equations.flat, equationsPanel],
    ["Structure", data.structure?.size, structurePanel],
    ["Statistics", data.statistics.length, statisticsPanel],
    ["Warnings", !data.errors && data.warnings, problemsPanel],
  ].filter(([, wanted]) => wanted).map(([name, , build]) => {
    const button = make("button", { role: "tab", id: `tab-${name}`, onclick: () => selectTab(name) }, name);
    return [name, { build, button, panel: make("div", { class: "panel", role: "tabpanel", "aria-labelledby": button.id }) }];
  }),
);

/** A panel is built when it is first shown. Returns its tab. */
function selectTab(chosen) {
  for (const [name, { build, button, panel }] of tabs) {
    button.setAttribute("aria-selected", name === chosen);
    button.tabIndex = name === chosen ? 0 : -1;
    panel.hidden = name !== chosen;
    if (name === chosen && !panel.firstChild) panel.append(...build());
  }
  return tabs.get(chosen)?.button;
}

function startTabs() {
  const names = [...tabs.keys()];
  byId("tabs").append(...[...tabs.values()].map((tab) => tab.button));
  byId("panels").append(...[...tabs.values()].map((tab) => tab.panel));
  const move = (way) => ({ target }) => selectTab(names.at((names.indexOf(target.textContent) + way) % names.length)).focus();
  onKeys(byId("tabs"), { ArrowLeft: move(-1), ArrowRight: move(1) });
  selectTab(names[0]);
}

function status() {
  if (data.errors) return ["bad", data.run || propertyCount ? "Simulation failed" : `Rejected: ${count(data.errors, "error")}`];
  if (data.verdicts.false) return ["bad", `${data.verdicts.false} of ${propertyCount} false`];
  if (data.verdicts.undecided) return ["unsure", `${data.verdicts.undecided} of ${propertyCount} undecided`];
  return ["good", data.properties.length ? `${propertyCount} of ${propertyCount} true` : data.run ? "Simulated" : "Well-formed"];
}

function startHeader() {
  const [tone, text] = status();
  byId("name").textContent = data.name;
  byId("status").textContent = text;
  byId("status").classList.add(tone);
  const [start, stop] = [run?.times[0], run?.times.at(-1)].map((time) => formatNumber(time ?? NaN, 7));
  const facts = data.run?.rowsSeen ? [`${start} s to ${stop} s`, count(run.rowsSeen, "row"), count(run.eventsSeen, "event")] : [];
  byId("summary").textContent = [...facts, data.doc].filter(Boolean).join("  ·  ");
  startTheme();
  byId("source-close").onclick = () => (byId("source").hidden = true);
}

startTree();
if (data.run) showRun(new Run(data.run));
else if (evidence.length) showRun(runOf(evidence.find((property) => !property.holds) ?? evidence[0]));
startHeader();
startTabs();
if (sheets.size) startDiagram();
else byId("diagram").hidden = byId("splitter").hidden = true;
