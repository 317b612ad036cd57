// Builds the page. A string only ever becomes a text node or an attribute's value, never markup.

const present = (value) => value !== null && value !== undefined && value !== false;
const nodes = (children) => children.flat(Infinity).filter(present);

function dress(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes ?? {})) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (present(value)) element.setAttribute(name, value === true ? "" : value);
  }
  element.append(...nodes(children));
  return element;
}

/** An element from "tag.class.class", its attributes (`onclick` and the like listen) and its children. */
export function h(selector, attributes, ...children) {
  const [tag, ...classes] = selector.split(".");
  const element = document.createElement(tag);
  if (classes.length) element.classList.add(...classes);
  return dress(element, attributes, children);
}

export function svg(tag, attributes, ...children) {
  return dress(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

/** Replace only the children that differ, so that focus and selected text outlast a refresh. */
export function show(parent, ...children) {
  const wanted = nodes(children).map((each) => (each instanceof Node ? each : new Text(each)));
  wanted.forEach((node, index) => {
    const old = parent.childNodes[index];
    if (!old) parent.append(node);
    else if (!old.isEqualNode(node)) old.replaceWith(node);
  });
  while (parent.childNodes.length > wanted.length) parent.lastChild.remove();
}

export const button = (label, onclick, attributes) => h("button", { type: "button", onclick, ...attributes }, label);
export const linkButton = (label, href, kind) => h("a", { href, class: kind ? `button ${kind}` : "button" }, label);
export const panelHref = (id) => `#/panels/${encodeURIComponent(id)}`;
export const panelLink = (id) => h("a", { href: panelHref(id) }, id);
export const templateHref = (name) => `#/templates/${encodeURIComponent(name)}`;
export const templateLink = (name) => h("a", { href: templateHref(name) }, name);
export const assetLink = (asset) => h("a", { href: `#/?${new URLSearchParams({ asset })}` }, asset);
export const tagList = (tags) => Object.entries(tags).map(([name, value]) => h("span.tag", {}, value ? `${name}: ${value}` : name));
export const card = (title, ...children) => h("section.card", { "aria-label": title }, h("h2", {}, title), children);
export const toolCard = (title, tools, ...children) => h("section.card", { "aria-label": title }, h("div.title", {}, h("h2", {}, title), h("div.actions", {}, tools)), children);
export const pageTitle = (title, note, ...actions) => h("div.title", {}, h("div", {}, h("h1", {}, title), h("p.note", {}, note)), h("div.actions", {}, actions));

/** A bar that `set(done, total)` shows and `clear` hides. Without numbers it only shows that work goes on. */
export function progress(title) {
  const element = h("div.progress", { hidden: true });
  function set(done, total) {
    element.hidden = false;
    show(element, h("progress", { max: total, value: done, "aria-label": title }), h("span", {}, total ? `${title}: ${done} of ${total}` : `${title}…`));
  }
  return { element, set, clear: () => (element.hidden = true) };
}

/**
 * A table whose rows keep their elements while they change and move.
 * A column is `{title, cell(item), kind}`: `kind` is its cells' class, and `header` may replace its `th`.
 */
export function table(label, columns, keyOf) {
  const body = h("tbody");
  const empty = h("p.empty", {}, "Loading…");
  const headers = columns.map((column) => column.header ?? h("th", { scope: "col", class: column.kind }, column.title));
  const element = h("div.table", {}, h("table", { "aria-label": label }, h("thead", {}, h("tr", {}, headers)), body), empty);
  let rows = new Map();

  function fill(items, ifEmpty = "") {
    const focused = document.activeElement;
    const before = rows;
    rows = new Map(items.map((item) => [keyOf(item), before.get(keyOf(item)) ?? h("tr")]));
    for (const [key, row] of before) if (!rows.has(key)) row.remove();
    items.forEach((item, index) => {
      const row = rows.get(keyOf(item));
      show(row, columns.map((column) => h("td", { class: column.kind }, column.cell(item))));
      if (body.children[index] !== row) body.insertBefore(row, body.children[index] ?? null);
    });
    // Moving a row takes the focus from it.
    if (focused !== document.activeElement && body.contains(focused)) focused.focus({ preventScroll: true });
    empty.hidden = items.length > 0;
    show(empty, ifEmpty);
  }
  return { element, fill };
}

/** A table that is filled once. A column that is false is left out. */
export function stillTable(label, columns, items) {
  const { element, fill } = table(label, columns.filter(Boolean), (item) => item);
  fill(items, "None.");
  return element;
}

/** Buttons that walk a list's pages. `cursor` is that of the page to load; give `turnedTo` its `next`. */
export function pager(onturn) {
  let cursors = [];
  let next = null;
  const turn = (to) => {
    [cursors, next] = [to, null];
    onturn();
  };
  const back = button("Previous", () => turn(cursors.slice(0, -1)));
  const on = button("Next", () => next && turn([...cursors, next]));
  const place = h("span");
  const element = h("div.pager", { hidden: true }, place, back, on);
  return {
    element,
    get cursor() {
      return cursors.at(-1);
    },
    rewind: () => turn([]),
    turnedTo(page) {
      next = page.next;
      // Really disabling a button would drop the keyboard's focus at the last page.
      back.ariaDisabled = !cursors.length;
      on.ariaDisabled = !next;
      element.hidden = !cursors.length && !next;
      show(place, `Page ${cursors.length + 1}`);
    },
  };
}

let fading;
/** Say, to the eye and to a screen reader, that something was done. */
export function announce(text) {
  const line = document.getElementById("done");
  show(line, text);
  clearTimeout(fading);
  fading = setTimeout(() => show(line), 7000);
}
