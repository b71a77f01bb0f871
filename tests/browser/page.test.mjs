// The page as a reader uses it. Build the command first; `.ci/run` does all that is needed.

import assert from "node:assert/strict";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { collisions, model, pointAt, root, settled, texts, timeWindow, withPage } from "./support.mjs";

/** The water warms by 0.5 K each second, and so boils at 160 s. */
const KETTLE = `use thermal.*
entity Cutout {
    input water: degC
    output power: W = 0 W
    initial state Boiling {
        power = 2 kW
        goto Done if water >= 100 degC
    }
    state Done { power = 0 W }
}
assembly Kettle {
    output temperature: degC
    part water = HeatCapacity(C = 4 kJ/K, T = 20 degC)
    part element = HeatSource()
    part probe = TemperatureSensor()
    part cutout = Cutout()
    element.a -- water.a -- probe.a
    probe.y -> cutout.water
    probe.y -> temperature
    cutout.power -> element.u
    experiment { stop = 200 s; interval = 10 s }
}`;

const assertNear = (found, expected) => found.forEach((value, at) => assert.ok(Math.abs(value - expected[at]) < 0.5, `${found}`));

test("a reader searches, zooms, enters a part and moves the cursor", () => withPage(["simulate", model(KETTLE)], async (page) => {
  assert.deepEqual((await texts(page, ".legend button")).slice(0, 2), ["cutout.stateDone", "temperature100 degC"]);

  await page.fill("#search", "elem*u");
  assert.deepEqual(await texts(page, "#tree .variable"), ["element.uW"]);
  await page.check("#tree input");
  await page.mouse.move(...(await pointAt(page, 0.5)));
  assert.deepEqual(await texts(page, "#time"), ["t = 100 s"]);
  assert.ok((await texts(page, ".legend button")).includes("element.u2000 W"));
  assert.deepEqual(await texts(page, '[data-value="temperature"], [data-value="cutout.state"]'), ["70 degC", "Boiling"]);

  await page.mouse.down();
  await page.mouse.move(...(await pointAt(page, 0.9)), { steps: 3 });
  await page.mouse.up();
  assertNear(await timeWindow(page), [100, 180]);

  await page.click('[data-part="cutout"] .name');
  assert.deepEqual(await texts(page, "#trail button"), ["Kettle", "cutout"]);
  for (const [share, state] of [[0.25, "Boiling"], [0.9, "Done"]]) {
    await page.mouse.move(...(await pointAt(page, share)));
    assert.deepEqual(await texts(page, "#sheet .active .name"), [state]);
  }
  await page.mouse.dblclick(...(await pointAt(page, 0.5)));
  assertNear(await timeWindow(page), [0, 200]);
}));

test("the keyboard does the same", () => withPage(["simulate", model(KETTLE)], async (page) => {
  await page.keyboard.type("/probe.y\n");
  assert.ok((await texts(page, ".legend button")).includes("probe.y373.15 K"));
  const tabTo = async (selector) => {
    for (let presses = 0; !(await page.locator(`${selector}:focus`).count()); presses++) {
      assert.ok(presses < 60, `Tab does not reach ${selector}`);
      await page.keyboard.press("Tab");
    }
  };
  await tabTo('[data-part="cutout"]');
  await page.keyboard.press("Enter");
  assert.equal((await texts(page, "[data-state]")).length, 2);
  await page.keyboard.press("Escape");
  assert.deepEqual(await texts(page, "#trail button"), []);

  await tabTo("#charts");
  for (const key of ["Home", "ArrowRight", "ArrowRight"]) await page.keyboard.press(key);
  assert.deepEqual(await texts(page, "#time"), ["t = 20 s"]);
  await page.keyboard.type("n+");
  assert.deepEqual(await texts(page, "#remark"), ["cutout: Boiling → Done at 160 s"]);
  assertNear(await timeWindow(page), [80, 180]);

  await tabTo("#tab-Plots");
  await page.keyboard.press("ArrowRight");
  await page.locator(".equation math").first().waitFor();
}));

test("an equation leads to its line and its wire", () => withPage(["check", model(KETTLE)], async (page) => {
  await page.locator("button.equation", { hasText: "model.bp:17" }).first().click();
  assert.deepEqual(await texts(page, "#source .cited"), ["    element.a -- water.a -- probe.a"]);
  assert.deepEqual(await texts(page, "#sheet .chosen title"), ["water.a -- element.a -- probe.a"]);
  await page.click("#tab-Structure");
  assert.ok((await texts(page, ".matrix text")).includes("water.T'"));
}));

test("a rejected model shows its fault, in the diagram too", () => {
  const words = ["check", model(KETTLE.replace("element.a -- water.a", "water.a"))];
  return withPage(words, async (page) => {
    assert.deepEqual(await texts(page, "#status, .card .pill"), ["Rejected: 1 error", "dangling-port"]);
    assert.deepEqual(await texts(page, '[data-part="element"] .marked .pin-name'), ["a"]);
    assert.equal(await page.locator("#sheet .marked").count(), 1);
  }, { status: 1 });
});

test("a run that fails keeps its plots", () => {
  const text = `component Drain {\n var x: m = 1 m\n x' = -1 m/s\n assert x > 0.5 m, "too low"\n}`;
  return withPage(["simulate", model(text)], async (page) => {
    assert.deepEqual(await texts(page, "#status"), ["Simulation failed"]);
    await page.click("#tab-Plots");
    assertNear((await timeWindow(page)).map((time) => 100 * time), [0, 50]);
  }, { status: 3 });
});

test("a verdict leads to its counterexample", () => {
  const text = `entity Tank {\n var level: m = 0 m\n initial state Filling { level' = 2 m/s; goto Full if level >= 6 m }\n state Full {}
    require low: AG level <= 5 m\n require bounded: AG level <= 6 m\n}`;
  return withPage(["verify", model(text)], async (page) => {
    assert.deepEqual(await texts(page, "#status, .card .pill"), ["1 of 2 false", "false", "holds"]);
    await page.click("text=Plot the counterexample");
    const shown = await texts(page, '#time, [data-value="level"], .active .name');
    assert.match(shown.join(", "), /^Filling, 5(\.0\d*)? m, t = 2\.5(0\d*)? s$/);
  }, { status: 4 });
});

test("the theme follows the system, and the button", () => withPage(["simulate", model(KETTLE)], async (page) => {
  const background = () => page.evaluate(() => getComputedStyle(document.body).backgroundColor);
  assert.equal(await background(), "rgb(23, 27, 34)");
  await page.click("#theme");
  assert.equal(await background(), "rgb(255, 255, 255)");
}, { colorScheme: "dark" }));

test("text from the model stays text", () => {
  const markup = `</script><!--<script><b id="bold">&amp; "quoted" {{}}</b>`;
  const text = `/// ${markup}\ncomponent Leaf {\n/// ${markup}\noutput y: real\ny = if time < 1 s then 1 else 2 // ${markup}\n}\n/// ${markup}\nassembly Top {\n/// ${markup}\npart leaf = Leaf()\n}`;
  return withPage(["simulate", model(text)], async (page) => {
    assert.ok((await page.textContent("#summary")).endsWith(markup));
    assert.ok((await page.textContent('[data-part="leaf"] > title')).endsWith(markup));
    await page.click("#tab-Equations");
    await page.click("button.equation");
    assert.ok((await page.textContent("#source .cited")).endsWith(markup));
    assert.equal(await page.locator("#bold").count(), 0);
  });
});

test("a million rows make a small page that keeps a peak of one row", (t) => {
  const waves = Array.from({ length: 11 }, (_, k) => `var w${k}: real\nw${k} = sin(${k + 1} Hz * time)`).join("\n");
  const text = `component Spike {\noutput y: V\ny = 7 V * exp(-((time - 618.034 s) / 0.1 ms)^2)\n${waves}\n}`;
  return withPage(["simulate", model(text), "--stop", "1000", "--interval", "1ms"], async (page, bytes) => {
    await settled(page);
    const drawn = await page.evaluate(() => performance.now());
    assert.ok(bytes < 10e6);
    assert.match(await page.textContent("#limits"), /^Thinned from 1,000,001 rows/);
    t.diagnostic(`${bytes} bytes, drawn within ${Math.round(drawn)} ms`);
    await page.mouse.move(...(await pointAt(page, 0.617)));
    await page.focus("#charts");
    const readings = [];
    while (readings.length < 80 && !readings.includes("7 V")) {
      await page.keyboard.press("Shift+ArrowRight");
      readings.push((await texts(page, ".legend b"))[0]);
    }
    assert.ok(readings.includes("7 V"), readings.join());
  });
});

test("an array of a thousand parts is one box, and the lists say what they leave out", () => {
  const text = `use thermal.*\nassembly Rod {\npart end = FixedTemperature(T = 400 K)\npart g[1000] = Conductance(G = 1 W/K)
    part c[1000] = HeatCapacity(C = 1 J/K, T = 300 K)\nend.a -- g[0].a\nfor k in 0..1000 { g[k].b -- c[k].a }
    for k in 1..1000 { c[k - 1].a -- g[k].a }\n}`;
  return withPage(["simulate", model(text)], async (page, bytes) => {
    assert.ok(bytes < 10e6);
    assert.deepEqual(await texts(page, "[data-part] > .name"), ["end", "g[0…999]", "c[0…999]"]);
    assert.match(await page.textContent("#tree-note"), /no room for [\d,]+ more/);
    await page.fill("#search", ".T");
    assert.equal(await page.locator("#tree .variable").count(), 100);
    await page.click("#tab-Equations");
    assert.match(await page.textContent('[aria-labelledby="tab-Equations"] .bar'), /no room for [\d,]+ more lines/);
  });
});

// The example with an FMU needs one that the Rust tests build.
const runsAsItIs = (name) => name.endsWith(".bp") && !name.startsWith("fmu");
for (const example of readdirSync(join(root, "examples"), { recursive: true }).filter(runsAsItIs)) {
  test(`${example} opens on plots, and no text of its diagrams collides`, () => withPage(["simulate", join("examples", example)], async (page) => {
    assert.ok((await texts(page, ".legend button")).length > 0);
    assert.deepEqual(await collisions(page), []);
    for (const part of await page.locator("[data-part]").evaluateAll((parts) => parts.map((each) => each.dataset.part))) {
      await page.locator(`[data-part="${part}"]`).dispatchEvent("click");
      assert.deepEqual(await collisions(page), [], part);
      await page.locator("#trail button").first().dispatchEvent("click");
    }
    for (const tab of await page.getByRole("tab").all()) await tab.dispatchEvent("click");
    await settled(page);
  }));
}
