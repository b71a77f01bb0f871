// The panel of plots: a chart for each unit and a band for each automaton, with one cursor and one window of time.

function plotsPanel() {
  const help = "Drag to zoom, Shift-drag to pan, double-click to reset. Keys: ← → + − 0, and N or P for events.";
  const charts = make("div", { id: "charts", class: "scroll", tabindex: 0, role: "group", "aria-label": `Plots. ${help}` });
  const [axis, time, remark] = [make("canvas", { id: "axis" }), make("span", { id: "time", role: "status" }), make("span", { id: "remark", class: "note" })];
  const [title, limits] = [make("b"), make("span", { id: "limits", class: "pill unsure" })];
  let [drawn, selection, pending] = [[], null, false];

  function draw() {
    pending = false;
    if (!run || !charts.clientWidth) return;
    for (const { canvas, variables, readings, drawer } of drawn) {
      variables.forEach((variable, at) => (readings[at].textContent = run.text(variable, 6)));
      drawer(new Surface(canvas, charts.clientWidth), variables, selection);
    }
    drawAxis(new Surface(axis, charts.clientWidth));
    time.textContent = `t = ${formatNumber(run.cursor, 7)} s`;
    const reach = ((run.window[1] - run.window[0]) * 4) / charts.clientWidth;
    const near = run.events.filter(([at]) => Math.abs(at - run.cursor) <= reach).slice(0, 4);
    const describe = ([at, source, what]) => `${source || data.name}: ${what} at ${formatNumber(at, 7)} s`;
    remark.textContent = near.map(describe).join("; ") || help;
    charts.dataset.window = run.window.join(" ");
  }

  function redraw() {
    if (!pending) requestAnimationFrame(draw);
    pending = true;
  }

  function chart(variables) {
    const isBand = variables[0].labels.length > 0;
    const [canvas, readings] = [make("canvas"), variables.map(() => make("b"))];
    const entry = (variable, at) => {
      const style = `--colour: var(--series-${run.chosen.get(variable)})`;
      return make("button", { style, title: "Remove from the plot", onclick: () => run.toggle(variable) }, variable.name, readings[at]);
    };
    const element = make("div", { class: isBand ? "chart band" : "chart" }, make("div", { class: "legend" }, variables.map(entry)), canvas);
    return { element, canvas, variables, readings, drawer: isBand ? drawBand : drawChart };
  }

  function rebuild() {
    if (!run) return;
    const chosen = [...run.chosen.keys()].sort((a, b) => Boolean(b.labels.length) - Boolean(a.labels.length));
    const groups = Map.groupBy(chosen, (each) => (each.labels.length ? each : run.axisOf(each)));
    const hadFocus = charts.contains(document.activeElement);
    drawn = [...groups.values()].map(chart);
    const empty = make("p", { class: "note padded" }, "Tick a variable on the left, or click a value in the diagram.");
    charts.replaceChildren(...(drawn.length ? drawn.map((each) => each.element) : [empty]));
    if (hadFocus) charts.focus();
    const cuts = [
      run.thinned && `Thinned from ${count(run.rowsSeen, "row")} to ${run.times.length.toLocaleString("en")}; peaks are kept`,
      run.events.length < run.eventsSeen && `${run.events.length.toLocaleString("en")} of ${count(run.eventsSeen, "event")} marked`,
    ];
    limits.textContent = cuts.filter(Boolean).join(" · ");
    [limits.hidden, title.hidden, title.textContent] = [!limits.textContent, !run.title, run.title];
    draw();
  }

  const timeAt = ({ clientX }) => {
    const share = (clientX - charts.getBoundingClientRect().left - PLOT.left) / (charts.clientWidth - PLOT.left - PLOT.right);
    return run.window[0] + clamp(share, 0, 1) * (run.window[1] - run.window[0]);
  };
  const pan = (by) => run.setWindow(run.window[0] + by, run.window[1] + by);
  const [closer, further, reset] = [() => run.zoom(0.5, run.cursor), () => run.zoom(2, run.cursor), () => run.setWindow(...run.span)];
  const goToRow = (row) => {
    run.moveToRow(row);
    pan(run.cursor - clamp(run.cursor, ...run.window));
  };
  const step = (way) => ({ shiftKey }) => {
    const rows = shiftKey ? 1 : Math.ceil((run.rowAt(run.window[1]) - run.rowAt(run.window[0]) + 1) / 100);
    goToRow(run.row + way * rows);
  };
  const goToEvent = (event) => event && goToRow(run.rowAt(event[0]));
  const [nextEvent, previousEvent] = [
    () => goToEvent(run.events.find(([at]) => run.times[run.rowAt(at)] > run.cursor)),
    () => goToEvent(run.events.findLast(([at]) => at < run.cursor)),
  ];

  charts.addEventListener("pointermove", (event) => run.moveTo(timeAt(event)));
  charts.addEventListener("dblclick", reset);
  charts.addEventListener("wheel", (event) => {
    if (!event.ctrlKey && charts.scrollHeight > charts.clientHeight) return;
    run.zoom(Math.exp(clamp(event.deltaY, -200, 200) / 400), timeAt(event));
    event.preventDefault();
  }, { passive: false });
  onDrag(charts, {
    move(event, last, start) {
      if (start.shiftKey) pan(timeAt(last) - timeAt(event));
      else selection = [timeAt(start), timeAt(event)].sort((a, b) => a - b);
    },
    end() {
      const chosen = selection;
      selection = null;
      if (chosen && chosen[0] < chosen[1]) run.setWindow(...chosen);
    },
  });
  onKeys(charts, {
    ArrowLeft: step(-1), ArrowRight: step(1), Home: () => goToRow(0), End: () => goToRow(Infinity),
    "+": closer, "=": closer, "-": further, 0: reset, n: nextEvent, N: nextEvent, p: previousEvent, P: previousEvent,
  });
  listen("choice", rebuild);
  listen("cursor", redraw);
  listen("theme", redraw);
  new ResizeObserver(redraw).observe(charts);

  const button = (text, label, onclick) => make("button", { "aria-label": label, onclick }, text);
  const buttons = [button("−", "Zoom time out", further), button("+", "Zoom time in", closer), button("All", "Show all the time", reset)];
  queueMicrotask(rebuild);
  return [make("div", { class: "bar" }, title, time, remark, limits, make("div", { class: "buttons" }, buttons)), charts, axis];
}
