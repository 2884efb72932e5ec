"use strict";
// What every screen shares: the token, calls to the server, messages, and loading the screen itself.

const dataOf = (name) => JSON.parse(document.getElementById(`${name}-data`).textContent);
const find = (id) => document.getElementById(id);
const words = dataOf("words");
const saying = (key, values) => words[key].replace(/\{(\w+)\}/g, (_, name) => values[name]);
const language = document.documentElement.lang;
const query = new URLSearchParams(location.search);
let screenData; // what the server gave the screen's scripts

// An answer that refuses. Its `status` is HTTP's, or 0 if there was no answer.
class Refusal extends Error {
  constructor(message, status) {
    super(message);
    this.status = status;
  }
}

const withQuery = (path, values) => {
  const given = Object.entries({ language, ...values }).filter(([, value]) => value != null);
  return `${path}?${new URLSearchParams(given)}`;
};

async function request(method, url, body) {
  const headers = { Authorization: `Bearer ${sessionStorage.getItem("token")}` };
  if (body !== undefined && !(body instanceof Blob)) {
    headers["Content-Type"] = "application/json";
    body = JSON.stringify(body);
  }
  const response = await fetch(url, { method, headers, body }).catch(() => {
    throw new Refusal(words.noServer, 0);
  });
  if (response.ok) return response;
  if (response.status === 401) askForToken();
  const { detail } = await response.json().catch(() => ({ detail: response.statusText }));
  throw new Refusal(detail, response.status);
}

const call = async (method, path, body, values) => (await request(method, withQuery(path, values), body)).json();
const get = (path, values) => call("GET", path, undefined, values);
const post = (path, body, values) => call("POST", path, body, values);
const studyRoute = (study) => `/api/studies/${encodeURIComponent(study)}`;

// `kind` is "report" or "workbook". A plain link could not bear the token.
async function download(kind, values) {
  const response = await request("GET", withQuery(`/api/${kind}`, values));
  const name = decodeURIComponent(response.headers.get("Content-Disposition").split("''")[1]);
  const href = URL.createObjectURL(await response.blob());
  Object.assign(document.createElement("a"), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

function showProblem(error) {
  if (!(error instanceof Refusal)) throw error;
  if (error.status === 401) return;
  const part = (name, textContent) => Object.assign(document.createElement(name), { textContent });
  find("problem").firstChild.replaceChildren(part("strong", words.refused), part("pre", error.message));
  find("problem").hidden = false;
}
const hideProblem = () => (find("problem").hidden = true);

// An event's handler whose refusals are shown.
const handling = (action) => async (event) => {
  hideProblem();
  try {
    await action(event);
  } catch (error) {
    showProblem(error);
  }
};

// A button ignores clicks until its action ends. It is not disabled, which would drop the focus.
function onClick(id, action) {
  const button = find(id);
  button.addEventListener("click", handling(async (event) => {
    if (button.ariaBusy) return;
    button.ariaBusy = "true";
    try {
      await action(event);
    } finally {
      button.ariaBusy = null;
    }
  }));
}

async function whileSaying(sentence, action) {
  find("activity").textContent = sentence;
  try {
    return await action();
  } finally {
    find("activity").textContent = "";
  }
}

// A function that runs `action` once at a time, and once more if it was called in the meantime.
function coalesced(action) {
  let running = null;
  let isDue = false;
  return () => {
    isDue = true;
    return (running ??= (async () => {
      try {
        while (isDue) {
          isDue = false;
          await Promise.resolve().then(action).catch(showProblem);
        }
      } finally {
        running = null;
      }
    })());
  };
}

// Each study's unsaved edits are kept for this tab, so they outlive a reload or another screen.
const drafts = {
  key: (study) => `draft ${study}`,
  read: (study) => JSON.parse(sessionStorage.getItem(drafts.key(study))),
  drop: (study) => sessionStorage.removeItem(drafts.key(study)),
  isUnkept: false, // one was too large for the browser to keep
  write(study, draft) {
    for (const kept of [draft, { ...draft, past: [], future: [] }]) {
      try {
        sessionStorage.setItem(drafts.key(study), JSON.stringify(kept));
        drafts.isUnkept = false;
        return;
      } catch {
        drafts.drop(study);
        drafts.isUnkept = draft.isUnsaved;
      }
    }
  },
  get hasUnsaved() {
    const keys = Object.keys(sessionStorage).filter((key) => key.startsWith(drafts.key("")));
    return keys.some((key) => JSON.parse(sessionStorage.getItem(key)).isUnsaved);
  },
};

let staysInWorkbench = false;
function goTo(values) {
  staysInWorkbench = true;
  location.assign(withQuery("/", values));
}
function reload() {
  staysInWorkbench = true;
  location.reload();
}
addEventListener("click", ({ target, ctrlKey, metaKey }) => {
  if (target.closest("a[href^='/']") && !ctrlKey && !metaKey) staysInWorkbench = true;
});
addEventListener("beforeunload", (event) => {
  if (drafts.isUnkept || (drafts.hasUnsaved && !staysInWorkbench)) event.preventDefault();
  staysInWorkbench = false;
});

function askForToken() {
  find("screen").hidden = true;
  find("sign-in").hidden = false;
  find("sign-in").elements.token.focus();
}

function fetchScreen() {
  const study = query.get("study");
  if (study) {
    const draft = drafts.read(study);
    return post("/screens/study", { study, text: draft?.isUnsaved ? draft.now.text : null });
  }
  if (query.has("run")) return get("/screens/run", { run: query.get("run") });
  return query.has("runs") ? get("/screens/runs", { folder: query.get("runs") }) : get("/screens/start");
}

const runScript = (name) =>
  new Promise((onload, reject) => {
    const onerror = () => reject(new Refusal(words.noServer, 0));
    const script = { src: `/assets/${name}`, async: false, onload, onerror };
    document.head.append(Object.assign(document.createElement("script"), script));
  });

// The token comes after the #, which a browser sends to no server. It is then kept out of sight.
function takeTokenFromAddress() {
  const token = new URLSearchParams(location.hash.slice(1)).get("token");
  if (!token) return false;
  sessionStorage.setItem("token", token);
  history.replaceState(null, "", location.pathname + location.search);
  return true;
}

async function showScreen() {
  takeTokenFromAddress();
  if (!sessionStorage.getItem("token")) return askForToken();
  const { title, html, scripts } = await fetchScreen().finally(() => find("screen").replaceChildren());
  document.title = `${title} · feederopt`;
  Object.assign(find("screen"), { innerHTML: html, inert: true }); // until its buttons work
  screenData = dataOf("screen");
  await Promise.all(scripts.map(runScript));
  find("screen").inert = false;
}

for (const link of document.querySelectorAll("a[data-language]")) {
  link.href = withQuery("/", { ...Object.fromEntries(query), language: link.dataset.language });
}
find("dismiss").addEventListener("click", hideProblem);
find("sign-in").addEventListener("submit", (event) => {
  event.preventDefault();
  sessionStorage.setItem("token", event.target.elements.token.value.replace(/^.*#token=|[^!-~]/g, ""));
  reload();
});
addEventListener("hashchange", () => takeTokenFromAddress() && reload());
const screenReady = showScreen().catch(showProblem);
