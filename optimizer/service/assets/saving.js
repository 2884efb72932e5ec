"use strict";
// Undo, redo and save; and what to do when someone else has saved first.

const conflict = find("conflict");

function showSaveState() {
  const key = draft.isUnsaved ? "unsaved" : "saved";
  Object.assign(find("save-state"), { textContent: words[key], className: key });
  find("undo").disabled = !draft.past.length;
  find("redo").disabled = !draft.future.length;
}

// Resolves to whether the files now hold the draft. They are asked even if it has no edits, since
// what is optimized next must be what is on show.
async function save() {
  await applyForms();
  return draft.inTurn(async () => {
    const state = draft.now;
    try {
      const { revision } = await call("PUT", studyRoute(draft.study), { ...state, revision: draft.saved.revision });
      draft.saved = { ...state, revision };
    } catch (error) {
      if (error.status !== 409) throw error;
      conflict.showModal();
      return false;
    }
    draft.become(draft.now);
    return true;
  });
}

function discard() {
  drafts.drop(query.get("study"));
  drafts.isUnkept = false;
}

conflict.querySelector("form").addEventListener("submit", async (event) => {
  event.preventDefault();
  const name = find("other-name").value.trim().replace(/(\.toml)?$/i, ".toml");
  const study = draft.study.replace(/[^/]*$/, () => name);
  try {
    await call("PUT", studyRoute(study), { ...draft.now, revision: null });
  } catch (error) {
    return Object.assign(conflict.querySelector(".alert"), { textContent: error.message, hidden: false });
  }
  discard();
  goTo({ study });
});
for (const id of ["take-theirs", "revert"]) {
  onClick(id, () => {
    discard();
    reload();
  });
}
onClick("keep-editing", () => conflict.close());
onClick("save", save);
for (const name of ["undo", "redo"]) {
  find(name).addEventListener("click", handling(() => draft.inTurn(() => void draft[name]())));
}
addEventListener("keydown", (event) => {
  if (!(event.ctrlKey || event.metaKey) || conflict.open) return;
  const name = { s: "save", y: "redo", z: event.shiftKey ? "redo" : "undo" }[event.key.toLowerCase()];
  const isTyping = event.target.matches("textarea, input:not([type=checkbox])"); // it has its own undo
  if (!name || (isTyping && name !== "save")) return;
  event.preventDefault();
  find(name).click();
});
draft.listeners.push(showSaveState);
const benchReady = diagramReady.then(() => draft.become(draft.now)).then(redraw);
