// The bar between the text and the pictures, which can be dragged or moved by the arrow keys.

import { byId } from "./server.js";

/** The least and the greatest share of the page that the text may take. */
const SHARES = [0.1, 0.8];
const KEY_STEPS = { ArrowLeft: -40, ArrowRight: 40 };

function setWidth(pixels) {
  const share = Math.max(SHARES[0], Math.min(SHARES[1], pixels / innerWidth));
  document.querySelector("main").style.setProperty("--source", `${100 * share}%`);
}

export function start() {
  const divider = byId("divider");
  divider.addEventListener("pointerdown", (event) => divider.setPointerCapture(event.pointerId));
  divider.addEventListener("pointermove", (event) => divider.hasPointerCapture(event.pointerId) && setWidth(event.clientX));
  divider.addEventListener("keydown", ({ key }) => key in KEY_STEPS && setWidth(byId("source").clientWidth + KEY_STEPS[key]));
}
