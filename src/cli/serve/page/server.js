// Requests to the editor's server, and small helpers that every part of the page uses.

export const byId = (id) => document.getElementById(id);

export const brief = (value, digits = 4) => String(Number(value.toPrecision(digits)));

export function element(tag, properties = {}) {
  return Object.assign(document.createElement(tag), properties);
}

/** Posts JSON. A refusal is thrown as an error, with the scene's `position` if it has one. */
export async function ask(path, body) {
  const response = await fetch(`/api/${path}`, {
    method: "POST",
    headers: { "Content-Type": "application/json" },
    body: JSON.stringify(body),
  });
  if (!response.ok) {
    const fault = await response.json().catch(() => ({ message: response.statusText }));
    throw Object.assign(new Error(fault.message), { position: fault.position, status: response.status });
  }
  return response;
}

/** Makes a trigger that runs `work` one call at a time, and once more if triggered meanwhile. */
export function latestOnly(work) {
  let isRunning = false;
  let isWanted = false;
  return async () => {
    isWanted = true;
    if (isRunning) return;
    isRunning = true;
    try {
      while (isWanted) {
        isWanted = false;
        await work();
      }
    } finally {
      isRunning = false;
    }
  };
}

export function offer(blob, name) {
  const link = element("a", { href: URL.createObjectURL(blob), download: name });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}
