// Saves what the service exports.

import { request } from "./api.js";
import { announce, button, h } from "./dom.js";

/** A plain link could not carry the key, which never goes into a URL. `query` is called at each press. */
export const downloadButton = (label, path, name, query = () => ({}), attributes = {}) => button(label, async () => {
  try {
    const href = URL.createObjectURL(await request("GET", path, { query: query() }));
    h("a", { href, download: name }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60_000);
  } catch (error) {
    announce(`Nothing was exported. ${error.message}`);
  }
}, attributes);
