// The shell: signs in, shows the page that the address names, and says how the connection stands.

import { alertsPage, countUnseen } from "./alerts.js";
import { Refusal, get, request, session } from "./api.js";
import { assetsPage } from "./assets.js";
import { button, h, show } from "./dom.js";
import { duePage } from "./due.js";
import { fleetPage } from "./fleet.js";
import { fleetEditorPage } from "./fleet_editor.js";
import { dateAndTime } from "./format.js";
import { field, form, option } from "./forms.js";
import { connect, connection, disconnect, follow, keepFresh } from "./live.js";
import { panelPage } from "./panel.js";
import { panelEditorPage } from "./panel_editor.js";
import { assetReportPage, panelReportPage } from "./report.js";
import { newTemplatePage, templateEditorPage } from "./template_editor.js";
import { templatePage, templatesPage } from "./templates.js";
import { system } from "./units.js";

const STATES = { connecting: "Connecting", live: "Live", polling: "Updating every 2 s", offline: "Offline" };
// By address, in which * stands for a name. Each has the link that it is under, its title, and what builds it.
const PAGES = {
  "": ["", "Fleet", fleetPage],
  "correct": ["", "Correct many panels", fleetEditorPage],
  "panels/*": ["", "*", panelPage],
  "panels/*/edit": ["", "The model of *", panelEditorPage],
  "panels/*/report": ["", "Report of *", panelReportPage],
  "due": ["due", "Due", duePage],
  "assets": ["assets", "Assets", assetsPage],
  "assets/*/report": ["assets", "Report of *", assetReportPage],
  "alerts": ["alerts", "Alerts", alertsPage],
  "templates": ["templates", "Templates", templatesPage],
  "templates/*": ["templates", "*", templatePage],
  "templates/*/edit": ["templates", "The template *", templateEditorPage],
  "new-template": ["templates", "New template", (context, query) => newTemplatePage(context, query.get("from"))],
};
const [main, status, offline, caller, unseen] = ["main", "#connection", "#offline", "#caller", "#unseen"].map((each) => document.querySelector(each));
let leaving = new AbortController();

/**
 * Replace the page by what `page` builds. It gets `signal`, which aborts when the page is left, and `watch`, which
 * is `keepFresh` for that long, with refusals shown at the top. Its `once(read, build)` gives an element that is
 * filled as soon as `read` has succeeded, and is then left alone.
 */
function open(title, page) {
  leaving.abort();
  leaving = new AbortController();
  for (const dialog of document.querySelectorAll("dialog")) dialog.remove();
  follow([]);
  const { signal } = leaving;
  const problems = h("div", { role: "alert" });
  const messages = new Map();

  function watch(options) {
    function fail(message) {
      messages.set(options, message);
      show(problems, [...new Set(messages.values())].map((each) => each && h("p.problem", {}, each)));
      if (message) options.refused?.();
    }
    return keepFresh({ signal, fail, ...options });
  }

  function once(read, build) {
    const element = h("div.stack", {}, h("p.note", {}, "Loading…"));
    const done = new AbortController();
    function draw(result) {
      done.abort();
      element.replaceChildren(...[build(result)].flat());
    }
    watch({ signal: AbortSignal.any([signal, done.signal]), read, draw, refused: () => element.replaceChildren(), seconds: 10, onPush: false });
    return element;
  }
  document.title = `${title} · Striation`;
  main.replaceChildren(problems, ...page({ signal, watch, once }));
  if (session.caller) watch({ read: countUnseen, draw: showUnseen, seconds: 5 });
}

function showUnseen(text) {
  unseen.hidden = !text;
  show(unseen, text, h("span.unseen", {}, " not acknowledged"));
}

function route() {
  const [path, query] = location.hash.slice(1).split(/\?(.*)/);
  const steps = path.split("/").slice(1).filter(Boolean);
  const pattern = steps.map((step, index) => (index === 1 ? "*" : step)).join("/");
  const [under, title, page] = PAGES[Object.hasOwn(PAGES, pattern) ? pattern : ""];
  const name = title.includes("*") && decoded(steps[1]);
  for (const link of document.querySelectorAll("nav a")) link.ariaCurrent = link.getAttribute("href") === `#/${under}` ? "page" : null;
  open(title.replace("*", () => name), (context) => page(context, name || new URLSearchParams(query)));
}

function decoded(text) {
  try {
    return decodeURIComponent(text);
  } catch {
    return text; // The service then says that no panel has this id.
  }
}

function enter(known) {
  session.caller = known;
  show(caller, known.name && [h("span", {}, `${known.name} (${known.role})`), button("Sign out", () => askForKey())]);
  status.hidden = false;
  connect();
  route();
}

function askForKey(reason) {
  Object.assign(session, { caller: null, key: null });
  disconnect();
  show(caller);
  status.hidden = offline.hidden = unseen.hidden = true;

  async function submit({ key = "" }) {
    if (!/^[\w-]+$/.test(key)) throw new Refusal("That is not a key. Paste it alone, as it was printed.");
    const known = await request("GET", "session", { key });
    session.key = key;
    enter(known);
    main.focus();
  }
  open("Sign in", () => [
    h("section.card.narrow", {},
      h("h1", {}, "Sign in"),
      h("p.note", {}, reason ?? "This server needs an API key. It is kept until this tab closes."),
      form(submit, field({ name: "key", label: "API key", kind: "password", required: true }), h("button.primary", {}, "Sign in"))),
  ]);
  main.querySelector("input").focus();
}

function showConnection() {
  const { state, cause, heardAt } = connection;
  document.body.dataset.connection = state;
  show(status, STATES[state]);
  offline.hidden = state !== "offline";
  const age = heardAt ? ` What you see dates from ${dateAndTime(heardAt)}, and may be out of date.` : "";
  show(offline, state === "offline" && [h("strong", {}, "Offline. "), `${cause}${age} Trying again…`]);
}

async function identify() {
  try {
    return await get("session");
  } catch (error) {
    if (error.status === 401) return null;
    throw error;
  }
}

session.onrefused = () => askForKey(session.key ? "The key no longer holds. Enter another." : undefined);
connection.addEventListener("state", showConnection);
document.querySelector("#skip").addEventListener("click", () => main.focus());
document.querySelector("#units").append(...Object.entries(system.offered).map(([name, title]) => option(name, title)));
Object.assign(document.querySelector("#units"), { value: system.value }).addEventListener("change", ({ target }) => {
  system.value = target.value;
  if (session.caller) route();
});
addEventListener("hashchange", () => {
  if (!session.caller) return;
  route();
  main.focus({ preventScroll: true });
  scrollTo(0, 0);
});
showConnection();
open("Connecting", ({ watch }) => {
  watch({ read: identify, draw: (known) => (known ? enter(known) : askForKey()) });
  return [];
});
