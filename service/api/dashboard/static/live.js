// Keeps the page current.
//
// The socket follows only the panels on screen, and a push from one makes the page read again. The page also
// reads by the clock, which finds what no such push tells: a panel gone stale, or another becoming urgent.
// So a tab costs the same whatever the fleet's size, and every figure shown is one that the service gave.

import { Outage, session } from "./api.js";

const LEAST_GAP_MS = 400;
const RETRY_MS = 2000;
const LONGEST_BACKOFF_MS = 5000;

/** Emits "push" on news of a followed panel, and "state" when `state` changes. */
export const connection = Object.assign(new EventTarget(), { state: "connecting", heardAt: null });

const outages = new Map();
let socket = null;
let followed = new Set();
let reconnecting;
let failures = 0;

const emit = (name) => connection.dispatchEvent(new Event(name));
const isOpen = () => socket?.readyState === WebSocket.OPEN;

function settle() {
  const state = outages.size ? "offline" : isOpen() ? "live" : failures ? "polling" : "connecting";
  if (state === connection.state) return;
  Object.assign(connection, { state, cause: [...outages.values()][0] });
  // A socket can look open long after its network has gone.
  if (state === "offline" && isOpen()) connect();
  emit("state");
}

function send(type, ids) {
  if (isOpen() && ids.length) socket.send(JSON.stringify({ type, panel_ids: ids }));
}

export function connect() {
  disconnect();
  const address = new URL("v1/stream", location.href);
  address.protocol = address.protocol.replace("http", "ws");
  socket = new WebSocket(address, session.key ? ["striation", `bearer.${session.key}`] : ["striation"]);
  socket.onopen = () => {
    failures = 0;
    send("subscribe", [...followed]);
    settle();
    emit("push");
  };
  socket.onmessage = () => emit("push");
  socket.onclose = () => {
    // The spread keeps a restarted server from meeting every tab at once.
    const backoff = Math.min(250 * 2 ** failures++, LONGEST_BACKOFF_MS) * (0.5 + Math.random() / 2);
    reconnecting = setTimeout(connect, backoff);
    settle();
    // The read that this prompts tells an outage from a revoked key.
    emit("push");
  };
}

export function disconnect() {
  clearTimeout(reconnecting);
  if (socket) Object.assign(socket, { onopen: null, onmessage: null, onclose: null }).close();
  socket = null;
}

export function follow(ids) {
  const wanted = new Set(ids);
  send("unsubscribe", [...followed].filter((id) => !wanted.has(id)));
  send("subscribe", ids.filter((id) => !followed.has(id)));
  followed = wanted;
}

/**
 * Call `read`, then `draw` with its result: now, every `seconds`, and soon after a push, until `signal` aborts.
 * `fail` gets a refusal's message, and null after each success. Returns a function that reads again at once,
 * and discards any answer that is still on its way; its `soon` waits for that answer, as a push does.
 */
export function keepFresh({ signal, read, draw, fail, seconds = 2, onPush = true }) {
  let turn = 0;
  let timer;
  let isReading = false;
  let isOwed = false;
  let restUntil = 0;

  function plan(wait) {
    clearTimeout(timer);
    timer = setTimeout(() => document.hidden || refresh(), Math.max(wait, restUntil - performance.now()));
  }

  async function refresh() {
    if (signal.aborted) return;
    clearTimeout(timer);
    const [mine, began] = [++turn, performance.now()];
    [isReading, isOwed] = [true, false];
    const { result, error } = await read().then((result) => ({ result }), (error) => ({ error }));
    if (mine !== turn || signal.aborted) return;
    isReading = false;
    const isOut = error instanceof Outage;
    // Resting longer after a slow answer keeps open tabs from swamping a busy server.
    restUntil = performance.now() + Math.max(LEAST_GAP_MS, isOut ? 0 : 2 * (performance.now() - began));
    plan(isOut ? RETRY_MS : isOwed ? 0 : seconds * 1000);
    if (isOut) outages.set(refresh, error.message);
    else outages.delete(refresh);
    if (!outages.size) connection.heardAt = Date.now();
    settle();
    if (!isOut) fail(error?.message ?? null);
    if (!error) draw(result);
  }

  function hurry() {
    if (isReading) isOwed = true;
    else plan(0);
  }

  if (onPush) connection.addEventListener("push", hurry, { signal });
  document.addEventListener("visibilitychange", hurry, { signal });
  for (const name of ["online", "offline"]) addEventListener(name, hurry, { signal });
  signal.addEventListener("abort", () => {
    clearTimeout(timer);
    outages.delete(refresh);
  });
  refresh();
  return Object.assign(refresh, { soon: hurry });
}
