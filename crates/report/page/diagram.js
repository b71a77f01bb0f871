// The diagram: one sheet at a time, which pans and zooms, and shows the values and states at the cursor.

const sheets = new Map(data.sheets);
const sheet = { path: null, svg: null, view: { x: 0, y: 0, scale: 1 }, moved: false };

function setView(view, moved = true) {
  Object.assign(sheet, { view, moved });
  sheet.svg.style.transform = `translate(${view.x}px, ${view.y}px) scale(${view.scale})`;
}

const sheetSize = () => ["width", "height"].map((name) => Number(sheet.svg.getAttribute(name)));

/** At first a sheet is never so small that it cannot be read; `whole` shows all of it anyway. */
function fitSheet(whole = false) {
  const { clientWidth, clientHeight } = byId("sheet");
  const [width, height] = sheetSize();
  const top = sheet.path ? 36 : 4;
  const scale = clamp(Math.min((clientWidth - 16) / width, (clientHeight - top - 10) / height), whole ? 0.01 : 0.5, 1.15);
  const [x, y] = [(clientWidth - width * scale) / 2, (clientHeight - top - 10 - height * scale) / 2];
  setView({ x: Math.max(x, 0), y: top + Math.max(y, 0), scale }, false);
}

function zoomSheet(factor, x = byId("sheet").clientWidth / 2, y = byId("sheet").clientHeight / 2) {
  const { view } = sheet;
  const ratio = clamp(view.scale * factor, 0.02, 6) / view.scale;
  setView({ x: x + (view.x - x) * ratio, y: y + (view.y - y) * ratio, scale: view.scale * ratio });
}

const panSheet = (x, y) => setView({ ...sheet.view, x: sheet.view.x + x, y: sheet.view.y + y });

function bringIntoView(element) {
  const [box, frame] = [element.getBoundingClientRect(), byId("sheet").getBoundingClientRect()];
  byId("sheet").scrollTo(0, 0);
  if (box.left >= frame.left && box.right <= frame.right && box.top >= frame.top && box.bottom <= frame.bottom) return;
  panSheet((frame.left + frame.right - box.left - box.right) / 2, (frame.top + frame.bottom - box.top - box.bottom) / 2);
}

/** The paths of the sheets that enclose an instance, from the root to the nearest. */
function sheetsAround(path) {
  const names = path ? path.split(".") : [];
  return ["", ...names.map((_, at) => names.slice(0, at + 1).join("."))].filter((each) => sheets.has(each));
}

function enter(path) {
  if (sheet.path === path) return;
  const hadFocus = byId("diagram").contains(document.activeElement);
  byId("sheet").innerHTML = sheets.get(path);
  Object.assign(sheet, { path, svg: byId("sheet").firstElementChild });
  for (const element of sheet.svg.querySelectorAll("[data-spans]")) {
    element.setAttribute("tabindex", 0);
    element.setAttribute("role", "button");
    const isCut = element.dataset.part && !sheets.has(element.dataset.part);
    if (isCut) element.querySelector("title").append("\nThe page had no room for its diagram.");
  }
  const step = (each) => {
    const attributes = { onclick: () => enter(each), "aria-current": each === path && "location" };
    return [each ? "›" : null, make("button", attributes, each.split(".").at(-1) || data.name)];
  };
  byId("trail").replaceChildren(...(path ? sheetsAround(path).flatMap(step).filter(Boolean) : []));
  if (hadFocus) byId("sheet").focus();
  fitSheet();
  showValues();
}

function markChosen(test) {
  const all = [...sheet.svg.querySelectorAll("[data-spans]")];
  for (const element of all) element.classList.toggle("chosen", test(element));
  const first = all.find(test);
  if (first) bringIntoView(first);
}

/** Shows a place in the source, and in the diagram of the instance in which it was read. */
function reveal(instance, at) {
  if (at) showSource([at]);
  if (!sheets.size) return;
  const around = sheetsAround(instance);
  const cites = (path) => new RegExp(`data-spans="([^"]* )?${at}[ "]`).test(sheets.get(path));
  enter(around.findLast(cites) ?? around.at(-1));
  markChosen((element) => element.dataset.spans.split(" ").includes(at));
}

function showValues() {
  if (!run || !sheet.svg) return;
  for (const element of sheet.svg.querySelectorAll("[data-value]")) {
    const variable = run.byName.get(element.dataset.value);
    element.textContent = variable ? run.text(variable, 4) : "";
    if (element.textContent.length > 14 && !variable.labels.length) element.textContent = run.text(variable, 2);
    // The layout left room for about twelve characters.
    element.removeAttribute("textLength");
    if (element.textContent.length > 12) {
      element.setAttribute("lengthAdjust", "spacingAndGlyphs");
      element.setAttribute("textLength", element.matches(".middle") ? Math.min(86, 5.6 * element.textContent.length) : 66);
    }
  }
  for (const element of sheet.svg.querySelectorAll("[data-state]")) {
    const [, position, name] = element.dataset.state.match(/^(\d+) (.*)$/s);
    const variable = run.byName.get(name);
    element.classList.toggle("active", Boolean(variable) && run.valueAtCursor(variable) === Number(position));
  }
}

/** A value is plotted, a part is entered, and anything else leads to its source. */
function activate({ target }) {
  const [variable, element] = [run?.byName.get(target.dataset.value), target.closest("[data-spans]")];
  if (variable) run.toggle(variable);
  else if (sheets.has(element?.dataset.part)) enter(element.dataset.part);
  else if (element) {
    if (byId("diagram").matches(".expanded > *")) expandDiagram(false);
    showSource(element.dataset.spans.split(" "));
    markChosen((other) => other === element);
  }
}

function expandDiagram(expanded) {
  byId("diagram").parentElement.classList.toggle("expanded", expanded);
  byId("sheet-expand").setAttribute("aria-pressed", expanded);
  fitSheet();
}

function startDiagram() {
  const view = byId("sheet");
  const leave = () => enter(sheetsAround(sheet.path).at(-2) ?? "");
  enter("");
  listen("cursor", showValues);
  view.addEventListener("click", activate);
  view.addEventListener("focusin", ({ target }) => target !== view && target.matches(":focus-visible") && bringIntoView(target));
  view.addEventListener("wheel", (event) => {
    const frame = view.getBoundingClientRect();
    zoomSheet(Math.exp(-event.deltaY / 500), event.clientX - frame.left, event.clientY - frame.top);
    event.preventDefault();
  }, { passive: false });
  onDrag(view, { move: (event, last) => panSheet(event.clientX - last.clientX, event.clientY - last.clientY) });
  const [closer, further] = [() => zoomSheet(1.25), () => zoomSheet(0.8)];
  onKeys(view, {
    Enter: activate, " ": activate, Escape: leave, Backspace: leave,
    "+": closer, "=": closer, "-": further, 0: () => fitSheet(true),
    ArrowLeft: () => panSheet(60, 0), ArrowRight: () => panSheet(-60, 0),
    ArrowUp: () => panSheet(0, 60), ArrowDown: () => panSheet(0, -60),
  });
  byId("sheet-in").onclick = closer;
  byId("sheet-out").onclick = further;
  byId("sheet-fit").onclick = () => fitSheet(true);
  byId("sheet-expand").onclick = () => expandDiagram(!byId("diagram").parentElement.matches(".expanded"));
  new ResizeObserver(() => sheet.moved || fitSheet()).observe(view);

  const [pane, splitter] = [byId("diagram"), byId("splitter")];
  const grow = (pixels) => {
    pane.style.height = `${pane.offsetHeight + pixels}px`;
    splitter.setAttribute("aria-valuenow", Math.round((100 * pane.offsetHeight) / pane.parentElement.offsetHeight));
  };
  const room = pane.parentElement.offsetHeight * (data.run ? 0.44 : 0.55);
  const [width, height] = sheetSize();
  grow(clamp(height * Math.min(view.clientWidth / width, 1) + 24, Math.min(sheets.size > 1 ? 340 : 250, room), room) - pane.offsetHeight);
  onDrag(splitter, { move: (event, last) => grow(event.clientY - last.clientY) });
  onKeys(splitter, { ArrowUp: () => grow(-40), ArrowDown: () => grow(40) });
}
