"use strict";
// A study that cannot be opened: correct its text, and save it.

const kept = drafts.read(query.get("study"));
const unsaved = kept?.isUnsaved ? kept : null;

onClick("save", async () => {
  const text = find("text").value;
  // Unsaved edits began from their own revision, and their layout stays with them.
  const { revision } = await call("PUT", studyRoute(screenData.study), {
    text,
    revision: unsaved?.saved.revision ?? screenData.revision,
  });
  if (unsaved) {
    const saved = { ...unsaved.saved, text, revision };
    drafts.write(query.get("study"), { ...unsaved, saved, now: { ...unsaved.now, text } });
  }
  reload();
});
onClick("revert", () => {
  drafts.drop(query.get("study"));
  reload();
});
