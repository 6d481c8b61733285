// Requests to the editor's server, and small helpers that every part of the page uses.

export const byId = (id) => document.getElementById(id);

export const brief = (value, digits = 4) => String(Number(value.toPrecision(digits)));

export function element(tag, properties = {}) {
  return Object.assign(document.createElement(tag), properties);
}

/**
 * Posts JSON. A refusal is thrown as an error, with the scene's `position` if it has one.
 * A `job` names the request, and its `signal` cancels it.
 */
export async function ask(path, body, job = {}) {
  const response = await fetch(`/api/${path}`, {
    method: "POST",
    headers: { "Content-Type": "application/json", "X-Job": job.name ?? path },
    body: JSON.stringify(body),
    signal: job.signal,
  });
  if (!response.ok) {
    const fault = await response.json().catch(() => ({ message: response.statusText }));
    throw Object.assign(new Error(fault.message), { position: fault.position, status: response.status });
  }
  return response;
}

export const askJson = async (path, body, job) => (await ask(path, body, job)).json();

export function offer(blob, name) {
  const link = element("a", { href: URL.createObjectURL(blob), download: name });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

/** Fills a list with an option for each of `values`, and keeps the choice if it is still there. */
export function setOptions(select, values, labelOfEmpty = "") {
  const chosen = select.value;
  if (JSON.stringify([...select.options].map(({ value }) => value)) === JSON.stringify(values)) return;
  select.replaceChildren(...values.map((value) => element("option", { value, textContent: value || labelOfEmpty })));
  if (values.includes(chosen)) select.value = chosen;
}

/** Draws a colour bar from the server's range and colours. Without those, it is blank. */
export function showScale(bar, scale) {
  const [range, colors] = scale ?? [[], []];
  const [low, middle, high] = bar.children;
  [low.textContent, high.textContent] = range.length ? range.map((end) => brief(end)) : ["", ""];
  const stops = colors.map((color) => `rgb(${color})`);
  middle.style.background = stops.length ? `linear-gradient(to right, ${stops})` : "none";
}
