// Writes pages with the command, and opens them in Chromium. A page may log no error and make no request.

import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { existsSync, mkdtempSync, rmSync, statSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, join } from "node:path";
import { after, before } from "node:test";
import { fileURLToPath, pathToFileURL } from "node:url";
import { chromium } from "playwright-core";

export const root = fileURLToPath(new URL("../..", import.meta.url));
const command = process.env.BACKPLANE ?? join(process.env.CARGO_TARGET_DIR ?? join(root, "target"), "debug", "backplane");
const folder = mkdtempSync(join(tmpdir(), "backplane-pages-"));
let browser;

function findChromium() {
  const names = ["chromium", "chromium-browser", "google-chrome"];
  const paths = process.env.PATH.split(delimiter).flatMap((directory) => names.map((name) => join(directory, name)));
  return process.env.CHROMIUM ?? paths.find(existsSync) ?? assert.fail("install Chromium, or set CHROMIUM to its path");
}

before(async () => {
  browser = await chromium.launch({ executablePath: findChromium(), args: ["--disable-gpu", "--disable-quic"] });
});

after(async () => {
  await browser?.close();
  rmSync(folder, { recursive: true });
});

/** The path of a file that holds `text`. */
export function model(text) {
  writeFileSync(join(folder, "model.bp"), text);
  return join(folder, "model.bp");
}

/** Runs the command with `-o`, and hands the page and its size in bytes to `drive`. */
export async function withPage(words, drive, { status = 0, ...settings } = {}) {
  const path = join(folder, "page.html");
  const outcome = spawnSync(command, [...words, "-o", path], { cwd: root, encoding: "utf8" });
  assert.equal(outcome.status, status, outcome.stderr ?? outcome.error);

  const page = await browser.newPage({ viewport: { width: 1440, height: 900 }, ...settings });
  const [address, faults] = [pathToFileURL(path).href, []];
  page.on("console", (message) => faults.push(message.text()));
  page.on("pageerror", (error) => faults.push(error.stack));
  page.on("dialog", (dialog) => faults.push(dialog.message()) && dialog.dismiss());
  page.on("request", (request) => request.url() === address || faults.push(`request for ${request.url()}`));
  try {
    await page.goto(address);
    await drive(page, statSync(path).size);
  } finally {
    await page.close();
    assert.deepEqual(faults, []);
  }
}

/** Waits until the page has drawn what was last asked of it. */
export const settled = (page) => page.evaluate(() => new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done))));

export const texts = async (page, selector) => (await settled(page), page.locator(selector).allTextContents());

/** The point of the plots at a share of their width. */
export async function pointAt(page, share) {
  const { x, y, width, height } = await page.locator("#charts").boundingBox();
  return [x + 72 + share * (width - 94), y + height / 2];
}

export const timeWindow = async (page) => (await settled(page), await page.getAttribute("#charts", "data-window")).split(" ").map(Number);

/** The texts of the diagram that run into another, or out of their node. */
export const collisions = (page) => page.evaluate(() => {
  const all = [...document.querySelectorAll("#sheet text")].filter((text) => text.textContent);
  const scale = document.querySelector("#sheet svg").getBoundingClientRect().width / document.querySelector("#sheet svg").width.baseVal.value;
  const boxes = all.map((text) => text.getBoundingClientRect());
  const meet = (a, b) => a.left < b.right && b.left < a.right && a.top + 3 * scale < b.bottom && b.top + 3 * scale < a.bottom;
  const spills = (text, box) => {
    const body = text.closest(".node")?.querySelector(".body").getBoundingClientRect();
    return body && (box.left < body.left - 7 * scale || box.right > body.right + scale);
  };
  return all.filter((text, at) => spills(text, boxes[at]) || boxes.slice(0, at).some((box) => meet(box, boxes[at]))).map((text) => text.textContent);
});
