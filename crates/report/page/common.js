// What all the scripts share: the document, a way to make elements, and numbers as text.

const data = JSON.parse(document.getElementById("data").textContent);
const byId = (id) => document.getElementById(id);
const clamp = (value, least, most) => Math.min(Math.max(value, least), most);
const count = (number, noun) => `${number.toLocaleString("en")} ${noun}${number === 1 ? "" : "s"}`;

/** Children that are strings become text, never markup. Attributes that start with `on` are listeners. */
function make(tag, attributes = {}, ...children) {
  const isSvg = ["svg", "rect", "text", "title"].includes(tag);
  const element = isSvg ? document.createElementNS("http://www.w3.org/2000/svg", tag) : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (value !== false && value != null) element.setAttribute(name, value === true ? "" : value);
  }
  element.append(...children.flat().filter((child) => child != null && child !== false));
  return element;
}

/** The topics are `run`, `cursor`, `choice` and `theme`. */
const listeners = new EventTarget();
const listen = (topic, action) => listeners.addEventListener(topic, action);
const announce = (topic) => listeners.dispatchEvent(new Event(topic));

function formatNumber(value, digits) {
  if (Number.isNaN(value)) return "–";
  const size = Math.abs(value);
  const isPlain = size === 0 || (size >= 1e-3 && size < 10 ** Math.max(digits, 6));
  const rounded = Number(value.toPrecision(digits));
  return (isPlain ? String(rounded) : rounded.toExponential().replace("e+", "e")).replace(/^-/, "−");
}

/** Runs the action of a key, unless the browser has a use for the combination. */
function onKeys(element, actions) {
  element.addEventListener("keydown", (event) => {
    const action = actions[event.key];
    if (!action || event.ctrlKey || event.metaKey || event.altKey || action(event) === false) return;
    event.preventDefault();
  });
}

/** Follows a drag once it has gone further than a click would. */
function onDrag(element, { move, end }) {
  element.addEventListener("pointerdown", (start) => {
    if (start.button !== 0) return;
    const stop = new AbortController();
    let last = null;
    const follow = (event) => {
      if (!last && Math.hypot(event.clientX - start.clientX, event.clientY - start.clientY) < 4) return;
      if (!last) element.setPointerCapture(event.pointerId);
      move(event, last ?? start, start);
      last = event;
    };
    const finish = () => {
      stop.abort();
      if (last) end?.(last, start);
    };
    addEventListener("pointermove", follow, { signal: stop.signal });
    for (const type of ["pointerup", "pointercancel"]) addEventListener(type, finish, { signal: stop.signal });
  });
}

/** Shows a long list a page at a time. */
function paged(items, size, render, from = 0) {
  const rest = items.length - from - size;
  const more = (event) => {
    const next = paged(items, size, render, from + size);
    event.target.replaceWith(...next);
    (next[0].querySelector("input, summary") ?? next[0]).focus();
  };
  const rows = items.slice(from, from + size).map(render);
  return rest > 0 ? [...rows, make("button", { class: "note", onclick: more }, `Show more (${rest} left)`)] : rows;
}

/** The file and the line of a place, which is written `file:offset`. */
function locate(at) {
  const [id, offset] = at.split(":").map(Number);
  const file = data.files.find((file) => file.id === id);
  return { file, line: file?.lines.find(([, start, end]) => start <= offset && offset < end) };
}

const sourceLine = ([number, , , text], kind) => make("div", { class: `line ${kind}`, "data-number": number }, text);

/** Opens the source beside the panels, at the first of some places. */
function showSource(places) {
  const found = places.map(locate);
  const { file, line } = found[0];
  if (!file) return;
  const cited = new Set(found.map((place) => place.line));
  const kind = (each, at) => {
    const afterGap = at > 0 && file.lines[at - 1][0] + 1 < each[0];
    return `${cited.has(each) ? "cited" : ""} ${afterGap ? "after-gap" : ""}`;
  };
  const lines = file.lines.map((each, at) => sourceLine(each, kind(each, at)));
  byId("source").hidden = false;
  byId("source-name").textContent = line ? `${file.name}:${line[0]}` : `${file.name} (the page had no room for this line)`;
  const view = byId("source-lines");
  view.replaceChildren(...lines);
  view.scrollTop = (lines[file.lines.indexOf(line)]?.offsetTop ?? 0) - view.clientHeight / 3;
}
