// Joins the parts of the page: each change of the text or the controls asks the server for a new scene.

import * as controls from "./controls.js";
import * as divider from "./divider.js";
import * as download from "./download.js";
import * as editor from "./editor.js";
import * as file from "./file.js";
import * as pictures from "./pictures.js";
import { askJson, byId } from "./server.js";
import * as shown from "./shown.js";
import * as typing from "./typing.js";
import * as work from "./work.js";

/** A scene that is being read gets so long to finish before a newer one replaces it. */
const PATIENCE_MS = 1000;

const lane = new work.Lane("scene", "reading the scene");
/** Changes whenever a file that the scene refers to does. */
let dataRevision = null;

async function describe(job) {
  const draft = controls.draft();
  const scene = await askJson("scene", draft, job);
  dataRevision = scene.data;
  editor.clearMessages();
  editor.showWarnings("scene", scene.warnings);
  controls.show(scene, draft.text);
  typing.learnNames(scene);
  for (const option of document.querySelectorAll(".hdf5")) option.hidden = !scene.has_hdf5;
  pictures.show({ draft, scene });
  shown.show({ draft, scene });
}

function showBroken(error) {
  editor.showError("scene", error);
  controls.showBroken(editor.text());
}

function update() {
  shown.drop();
  lane.run(describe, showBroken, PATIENCE_MS);
}

function onFile({ name, values, data, jobs }) {
  if (dataRevision === null) {
    controls.preset(values);
    byId("name").textContent = name;
    document.title = `${name} – isograde`;
  } else if (data !== dataRevision) {
    update();
  }
  dataRevision = data;
  work.showProgress(jobs);
}

editor.start(() => {
  file.say();
  update();
});
controls.start(update);
shown.start(pictures.drawView);
work.start(() => file.say("stopped"));
for (const part of [pictures, download, divider, typing]) part.start();
file.start(onFile);
