// The scene's text: typing, errors at their line, saving, and following the file on disk.

import { ask, byId, element, offer } from "./server.js";

const POLL_MS = 60;
const LINE_HEIGHT = 20;
const area = byId("text");

/** What was last loaded from the file or saved to it. */
const disk = { text: "", revision: null, hasCrLf: false };
let errorLine = null;
let saves = 0;
let isSaving = false;

export const text = () => area.value;
const isEdited = () => area.value !== disk.text;

export function say(message) {
  byId("status").textContent = message ?? (isEdited() ? "edited" : "saved");
}

function drawGutter() {
  const numbers = area.value.split("\n").map((_, index) => index + 1);
  const marked = numbers.includes(errorLine) ? errorLine : numbers.length + 1;
  const lines = (list) => list.map((number) => `${number}\n`).join("");
  const mark = marked > numbers.length ? "" : element("mark", { textContent: marked });
  byId("gutter").replaceChildren(lines(numbers.slice(0, marked - 1)), mark, "\n", lines(numbers.slice(marked)));
  byId("gutter").scrollTop = area.scrollTop;
}

export function showError(error) {
  errorLine = error?.line ?? null;
  byId("error").hidden = !error;
  byId("error").textContent = error?.message ?? "";
  drawGutter();
}

export function replace(newText) {
  const { selectionStart, scrollTop } = area;
  area.value = newText;
  area.setSelectionRange(selectionStart, selectionStart);
  area.scrollTop = scrollTop;
  area.dispatchEvent(new Event("input"));
}

function adopt(file) {
  disk.hasCrLf = file.text.includes("\r\n");
  disk.text = file.text.replace(/\r\n?/g, "\n");
  disk.revision = file.revision;
  byId("conflict").hidden = true;
  replace(disk.text);
}

async function save() {
  if (isSaving) return;
  const saved = area.value;
  isSaving = true;
  try {
    const response = await ask("save", [disk.hasCrLf ? saved.replaceAll("\n", "\r\n") : saved, disk.revision]);
    Object.assign(disk, { text: saved, revision: (await response.json()).revision });
    say();
  } catch (error) {
    say(`not saved: ${error.message}`);
  }
  saves += 1;
  isSaving = false;
}

async function poll(onFile, wasLost) {
  const savesBefore = saves;
  let isLost = false;
  try {
    const file = await (await ask("file", disk.revision)).json();
    onFile(file);
    // An answer from before or during our own save says nothing about other editors.
    if (file.text !== null && saves === savesBefore && !isSaving) {
      if (isEdited() && file.text !== area.value) byId("conflict").hidden = false;
      else adopt(file);
    }
    if (wasLost) say();
  } catch (error) {
    isLost = true;
    say(error.status ? error.message : "the server has stopped");
  }
  setTimeout(() => poll(onFile, isLost), isLost ? 10 * POLL_MS : POLL_MS);
}

function goToError() {
  if (!errorLine) return;
  const start = area.value.split("\n").slice(0, errorLine - 1).join("\n").length + (errorLine > 1 ? 1 : 0);
  area.focus();
  area.setSelectionRange(start, start);
  area.scrollTop = (errorLine - 4) * LINE_HEIGHT;
}

export function start(onChange, onFile) {
  area.addEventListener("input", () => {
    drawGutter();
    say();
    onChange();
  });
  area.addEventListener("scroll", () => (byId("gutter").scrollTop = area.scrollTop));
  byId("error").addEventListener("click", goToError);
  byId("save").addEventListener("click", save);
  byId("take-disk").addEventListener("click", async () => adopt(await (await ask("file", null)).json()));
  byId("copy-mine").addEventListener("click", () => offer(new Blob([area.value]), byId("name").textContent));
  addEventListener("keydown", (event) => {
    if ((event.ctrlKey || event.metaKey) && event.key === "s") {
      event.preventDefault();
      save();
    }
  });
  addEventListener("beforeunload", (event) => isEdited() && event.preventDefault());
  poll(onFile, false);
}
