// Records a repair or a restart of the counter, and undoes either.

import { panelPath, request } from "./api.js";
import { remarkNotices } from "./conditions.js";
import { announce, h, show } from "./dom.js";
import { count, plural } from "./format.js";
import { checkedDialog, dialog, field, whole } from "./forms.js";
import { beforeAndAfter, lifeNow } from "./outcomes.js";
import { initialCrack, initialCrackFields } from "./register.js";

const ACTION = "Record the repair";

export function recordRepair(id, cycle, ondone) {
  const doubts = h("div.whole", { role: "alert" });

  function doubt(remarks) {
    // The service words this remark for a repair that is stored already.
    const far = `The panel’s last count is ${count(cycle)}. Until the counter passes the repair, every record goes to the old life, and the new one sees none. Is the cycle right?`;
    show(doubts, remarkNotices(remarks?.map((each) => (each.code === "repair_beyond_counter" ? { ...each, message: far } : each))));
    show(form.querySelector(".primary"), remarks ? "The cycle is right: record it" : ACTION);
  }

  async function submit({ low, high, ...repair }) {
    const send = (isDry) => request("POST", `${panelPath(id)}/repairs`, { body: { ...repair, initial_crack_mm: initialCrack(low, high) }, query: { dry_run: isDry } });
    const remarks = doubts.hasChildNodes() ? undefined : (await send(true)).remarks;
    if (remarks) {
      doubt(remarks);
      // A second Enter must not answer the question unread.
      form.querySelector(".actions button").focus();
      return false;
    }
    await send(false);
    announce("The repair is recorded.");
    ondone();
  }

  const form = dialog({
    title: "Record a repair",
    intro: "A repair starts a new life for the panel. The old life stays on file, and the repair can be undone.",
    action: ACTION,
    submit,
    fields: [
      field({ name: "cycle", label: "Cycle of the repair", kind: "number", required: true, hint: `The cumulative count; ${count(cycle)} so far` }),
      field({ name: "note", label: "Note" }),
      initialCrackFields("What the repair leaves. Empty: as in the model"),
      doubts,
    ],
  });
  form.addEventListener("input", () => doubt());
}

export function undoRepair(id, cycle, ondone) {
  dialog({
    title: "Undo the repair",
    intro: `The repair at cycle ${count(cycle)} will be as if it had never been recorded. The records after it join the life before it.`,
    action: "Undo the repair",
    fields: whole(field({ name: "reason", label: "Reason" })),
    async submit(query) {
      await request("DELETE", `${panelPath(id)}/repairs/${cycle}`, { query, seconds: 900 });
      announce("The repair is undone.");
      ondone();
    },
  });
}

export async function declareRestart(id, ondone) {
  const path = `${panelPath(id)}/restarts`;
  let suggestion;
  try {
    ({ suggestion } = await request("GET", path));
  } catch (error) {
    return announce(`The panel could not be read. ${error.message}`);
  }

  async function check(values) {
    const send = (isDry) => request("POST", path, { body: { ...values, first_record: suggestion?.first_record }, query: { dry_run: isDry }, seconds: 900 });
    const trial = await send(true);
    async function commit() {
      announce(`The restart is declared. ${lifeNow((await send(false)).after)}`);
      ondone();
    }
    return { report: [h("strong", {}, `${plural(trial.moved, "stored record")} would move. Nothing is stored yet.`), beforeAndAfter(trial)], commit };
  }

  checkedDialog({
    title: "Declare a counter restart",
    intro: `A counter that was reset, replaced or wrapped sends cycles that are too low. They are then counted on from the restart. ${suggestion ? `${plural(suggestion.records, "record")} seem to have come since.` : ""}`,
    action: "Declare the restart",
    check,
    fields: [
      field({ name: "cycle", label: "True count at the restart", kind: "number", required: true, value: suggestion?.cycle, hint: suggestion && "The last count before it. Raise it if the panel worked on unreported" }),
      field({ name: "counter", label: "What the counter showed then", kind: "number", value: 0 }),
      whole(field({ name: "note", label: "Note" })),
    ],
  });
}

export function undoRestart(id, cycle, ondone) {
  dialog({
    title: "Undo the restart",
    intro: `The records that the restart at cycle ${count(cycle)} moved go back to the cycles that were sent.`,
    action: "Undo the restart",
    async submit() {
      announce(`The restart is undone. ${lifeNow((await request("DELETE", `${panelPath(id)}/restarts/${cycle}`, { seconds: 900 })).after)}`);
      ondone();
    },
  });
}
