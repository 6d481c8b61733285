// Makes a file of the draft, and hands it to the browser.

import { draft } from "./controls.js";
import * as editor from "./editor.js";
import { ask, byId, offer } from "./server.js";
import { chosenCase } from "./shown.js";
import { Lane } from "./work.js";

const lane = new Lane("download", "making the download");

function warningsOf(response) {
  const bytes = Uint8Array.from(atob(response.headers.get("x-warnings")), (letter) => letter.charCodeAt(0));
  return JSON.parse(new TextDecoder().decode(bytes));
}

async function download(job) {
  const [asked, stem] = [draft(), byId("name").textContent.replace(/\.[^.]*$/, "")];
  const [extensions, ofCase] = byId("format").value.split(":").reverse();
  if (ofCase && !chosenCase()) throw new Error("no case is chosen\n  help: add `cases` to the scene, and choose one above the 3D view");
  const chosen = ofCase ? chosenCase() : null;
  byId("download").disabled = true;
  editor.showError("download", null);
  try {
    for (const extension of extensions.split(",")) {
      lane.label = `making ${stem}.${extension}`;
      const response = await ask("download", { draft: asked, extension, case: chosen }, job);
      editor.showWarnings("download", warningsOf(response));
      offer(await response.blob(), `${stem}.${extension}`);
    }
  } finally {
    byId("download").disabled = false;
  }
}

export function start() {
  byId("download").addEventListener("click", () => lane.run(download, (error) => editor.showError("download", error)));
}
