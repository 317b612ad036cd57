// Calls the service. Addresses are relative, so the dashboard also works under a proxy's path.

const ROLES = ["reader", "gateway", "admin"];
const KEY = "striation-key";

/** The service said no, or the form did before it. Nothing has changed. */
export class Refusal extends Error {
  constructor(message, status) {
    super(message);
    this.status = status;
  }
}

/** No answer came, or one that says to try again. */
export class Outage extends Error {}

/** Who the server takes us for. The key lasts as long as the tab, and travels only in headers. */
export const session = {
  caller: null,
  onrefused() {},
  get key() {
    return sessionStorage.getItem(KEY);
  },
  set key(key) {
    if (key) sessionStorage.setItem(KEY, key);
    else sessionStorage.removeItem(KEY);
  },
  may: (role) => ROLES.indexOf(session.caller?.role) >= ROLES.indexOf(role),
  /** Templates, rules and targets belong to the whole fleet, so a key that is limited to assets may not change them. */
  get mayShapeFleet() {
    return session.may("admin") && !session.caller.assets;
  },
};

export const panelPath = (id) => `panels/${encodeURIComponent(id)}`;
export const templatePath = (name) => `templates/${encodeURIComponent(name)}`;

/** The parameters that have a value; a list repeats its name. */
export function queryOf(parameters) {
  const pairs = Object.entries(parameters).flatMap(([name, value]) => [value].flat().map((each) => [name, each]));
  return new URLSearchParams(pairs.filter(([, value]) => value !== undefined && value !== null && value !== ""));
}

/** `body` is sent as JSON unless it is a file. The answer is JSON, a Blob, or null. */
export async function request(method, path, { query = {}, body, seconds = 120, key = session.key } = {}) {
  const isFile = body instanceof Blob;
  const headers = key ? { Authorization: `Bearer ${key}` } : {};
  if (body) headers["Content-Type"] = isFile ? "application/octet-stream" : "application/json";
  let response, content;
  try {
    response = await fetch(`v1/${path}?${queryOf(query)}`, {
      method,
      headers,
      body: isFile ? body : JSON.stringify(body),
      cache: "no-store",
      signal: AbortSignal.timeout(seconds * 1000),
    });
    const isJson = response.headers.get("Content-Type")?.includes("json");
    content = response.status === 204 ? null : await (isJson ? response.json() : response.blob());
  } catch {
    throw new Outage("The server does not answer.");
  }
  if (response.ok) return content;
  const detail = content?.detail ?? `The server answered ${response.status}.`;
  if (response.status === 429 || response.status > 500) throw new Outage(detail);
  if (response.status === 401 && session.caller && key === session.key) session.onrefused();
  throw new Refusal(detail, response.status);
}

/** A quick read. Its short patience is what finds a connection that has silently died. */
export const get = (path, query) => request("GET", path, { query, seconds: 8 });
export const post = (path, body) => request("POST", path, { body });

/** A list's pages, until it ends or has `most` items. */
export async function everyItem(path, query, most = Infinity, limit = 1000) {
  const items = [];
  let cursor = null;
  do {
    const page = await request("GET", path, { query: { ...query, limit, cursor }, seconds: 30 });
    items.push(...page.items);
    cursor = page.next;
  } while (cursor && items.length < most);
  return items;
}
