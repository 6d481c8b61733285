// The server's work for this page: it runs in lanes, shows its progress, and can be stopped.
//
// A lane runs one request at a time, and the newest wins.

import { byId } from "./server.js";

/** Work that ends sooner than this is not shown. */
const SHOWN_AFTER_MS = 300;
/** A browser opens only six connections to the server, and one must be left for saving. */
const MOST_AT_ONCE = 5;
const RETRY_MS = 20;
const lanes = [];
let asking = 0;

async function inTurn(work, job) {
  while (asking >= MOST_AT_ONCE && !job.signal.aborted) await new Promise((resume) => setTimeout(resume, RETRY_MS));
  asking += 1;
  await work(job).finally(() => (asking -= 1));
}

export class Lane {
  #running = null;
  #next = null;
  #timer;

  /** `label` says what it is doing. `onStop` is called if the user stops that. */
  constructor(name, label, onStop = () => {}) {
    Object.assign(this, { name, label, onStop });
    lanes.push(this);
  }

  /** How long the running request has taken, in milliseconds. */
  get age() {
    return this.#running ? performance.now() - this.#running.began : 0;
  }

  /**
   * Runs `work` next, with a job for `ask`. A later call lets it run for its `patience`, so that a
   * drag still gets some pictures, and then cancels it. `onError` gets any failure but that.
   */
  run(work, onError, patience = 0) {
    this.#next = { work, onError, patience };
    clearTimeout(this.#timer);
    if (!this.#running) return this.#drain();
    const { controller } = this.#running;
    this.#timer = setTimeout(() => controller.abort(), this.#running.patience - this.age);
  }

  /** Whether a later request waits, so that the running one's answer is already out of date. */
  get isStale() {
    return this.#next !== null;
  }

  cancel() {
    this.#next = null;
    this.#running?.controller.abort();
  }

  async #drain() {
    while (this.#next) {
      const { work, onError, patience } = this.#next;
      const controller = new AbortController();
      [this.#running, this.#next] = [{ controller, patience, began: performance.now() }, null];
      try {
        await inTurn(work, { name: this.name, signal: controller.signal });
      } catch (error) {
        if (!controller.signal.aborted && !this.isStale) onError(error);
      }
    }
    this.#running = null;
  }
}

/** The longest-running comes first. */
const slowLanes = () => lanes.filter(({ age }) => age > SHOWN_AFTER_MS).sort((a, b) => b.age - a.age);

/** Shows the slowest lane, with what the server says of its `jobs`. */
export function showProgress(jobs) {
  const [lane] = slowLanes();
  byId("work").hidden = !lane;
  if (!lane) return;
  const { stage, done } = jobs.findLast(({ name }) => name === lane.name) ?? {};
  const words = stage && stage !== lane.label ? `${lane.label}: ${stage}` : lane.label;
  byId("doing").textContent = `${words}, ${Math.floor(lane.age / 1000)} s`;
  if (typeof done === "number") byId("progress").value = done;
  else byId("progress").removeAttribute("value");
}

export function start(onStopped) {
  byId("stop").addEventListener("click", () => {
    for (const lane of slowLanes()) {
      lane.cancel();
      lane.onStop();
    }
    onStopped();
  });
}
