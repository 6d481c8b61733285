// The file on disk: saving it, following it, and choosing when it and the text have both changed.

import * as editor from "./editor.js";
import { askJson, byId, offer } from "./server.js";

const POLL_MS = 60;

/** What was last loaded from the file or saved to it. */
let disk = null;
/** The file as another program has left it, while that conflicts with the text. */
let theirs = null;
/** Saves run one after another. `saves` counts their starts and their ends. */
let saving = Promise.resolve();
let saves = 0;
/** Whether the last poll failed, and whether that was for the file, of which the page may then hold the only copy. */
let isLost = false;
let isGone = false;

const isEdited = () => disk !== null && editor.text() !== disk.text;

/** Shows a message, or else whether the text is saved. */
export function say(message) {
  byId("status").textContent = message ?? (isEdited() ? "edited" : "saved");
}

function versionOf({ text, revision }) {
  return { text: text.replace(/\r\n?/g, "\n"), revision, hasCrLf: text.includes("\r\n") };
}

function setConflict(version) {
  const wasOpen = theirs !== null;
  theirs = version;
  byId("conflict").hidden = !version;
  if (wasOpen && !version) say();
}

function adopt(version) {
  const isFirst = disk === null;
  disk = version;
  if (isFirst) editor.open(version.text);
  else editor.replace(version.text);
  setConflict(null);
  say();
}

function save() {
  saving = saving.then(async () => {
    const text = editor.text();
    saves += 1;
    try {
      const { revision } = await askJson("save", [disk.hasCrLf ? text.replaceAll("\n", "\r\n") : text, disk.revision]);
      disk = { ...disk, text, revision };
      say();
    } catch (fault) {
      say(`not saved: ${fault.message}`);
    }
    saves += 1;
  });
}

/** Their version goes into the history first, so that it can still be had by undoing. */
function keepMine() {
  const mine = editor.text();
  adopt(theirs);
  editor.replace(mine);
  save();
}

/** `file.text` is null while the file is what was last loaded or saved. */
function follow(file) {
  const version = file.text === null ? null : versionOf(file);
  // During a conflict, the text may be unedited only because of an undo, whose redo must not be lost.
  const isFree = !isEdited() && theirs === null;
  if (version && (isFree || version.text === editor.text())) adopt(version);
  else setConflict(version);
}

async function poll(onFile) {
  const [savesBefore, known] = [saves, disk];
  try {
    const file = await askJson("file", disk?.revision ?? null);
    onFile(file);
    // An answer from before or during our own save says nothing about other editors.
    if (saves === savesBefore && saves % 2 === 0 && disk === known) follow(file);
    if (isLost) say();
    isLost = isGone = false;
  } catch (fault) {
    [isLost, isGone] = [true, Boolean(fault.status)];
    say(fault.status ? fault.message : "the server has stopped");
  }
  setTimeout(() => poll(onFile), isLost ? 10 * POLL_MS : POLL_MS);
}

/** `onFile` gets each answer about the file, many times in a second. */
export function start(onFile) {
  byId("save").addEventListener("click", save);
  byId("take-disk").addEventListener("click", () => adopt(theirs));
  byId("keep-mine").addEventListener("click", keepMine);
  byId("copy-mine").addEventListener("click", () => offer(new Blob([editor.text()]), byId("name").textContent));
  addEventListener("keydown", (event) => {
    if ((event.ctrlKey || event.metaKey) && event.key.toLowerCase() === "s") {
      event.preventDefault();
      save();
    }
  });
  addEventListener("beforeunload", (event) => (isEdited() || isGone) && event.preventDefault());
  poll(onFile);
}
