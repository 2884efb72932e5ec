"use strict";
// The side panel's tabs, and its forms. A value that the study refuses stays in its form, marked.

const tabs = [...document.querySelectorAll("[role=tab]")];
const forms = [...document.querySelectorAll("aside form")];
const valueOf = (control) => (control.type === "checkbox" ? control.checked : control.value);
const draftValues = new Map(); // by control: what the draft says, as against what is typed
const typedIn = (form) => [...form.querySelectorAll("[name]")].filter((c) => draftValues.has(c) && valueOf(c) !== draftValues.get(c));

function showTab(name) {
  for (const tab of tabs) {
    const isChosen = tab.dataset.tab === name;
    Object.assign(tab, { ariaSelected: String(isChosen), tabIndex: isChosen ? 0 : -1 });
    find(`panel-${tab.dataset.tab}`).hidden = !isChosen;
  }
  history.replaceState(null, "", withQuery("/", { study: query.get("study"), tab: name }));
  if (name === "settings") showFigures();
}

function showValue(control, value) {
  const isUntouched = !draftValues.has(control) || valueOf(control) === draftValues.get(control);
  draftValues.set(control, value);
  if (!isUntouched) return;
  const lacksIt = control.options && ![...control.options].some((option) => option.value === value);
  if (lacksIt) control.add(new Option(value));
  // Setting the same value again would undo the selection of a box that has just been entered.
  if (valueOf(control) !== value) control[control.type === "checkbox" ? "checked" : "value"] = value;
}

let textOnShow = null;
const showRules = coalesced(async () => {
  const { text } = draft.now;
  if (text === textOnShow) return;
  showValue(find("text"), text);
  const { values, pinned, forbidden, cautions } = await post("/screens/rules", draft.source);
  textOnShow = text;
  for (const control of document.querySelectorAll("aside .field [name]")) {
    const { value, comment } = values[control.name] ?? { value: "", comment: "" };
    showValue(control, value);
    control.parentElement.querySelector("small").textContent = comment;
  }
  Object.assign(bench.marks, { pinned, forbidden });
  find("cautions").innerHTML = cautions;
  await redraw();
});

// Or that text, once corrected, would undo the edits made since.
function checkTextIsApplied() {
  if (!typedIn(find("text").form).length) return;
  showTab("file");
  throw new Refusal(words.mendFirst, 400);
}

// `edit` is as `Edit` in routes.py.
const editText = (edit) =>
  draft.inTurn(async () => {
    checkTextIsApplied();
    const { text } = await post("/screens/edit", { ...draft.source, ...edit });
    draft.change({ text });
  });

// All that is typed goes together, since some keys are right only beside others.
const applyForm = (form) =>
  draft.inTurn(async () => {
    const typed = new Map(typedIn(form).map((control) => [control, valueOf(control)]));
    const alert = form.querySelector(".alert");
    try {
      if (typed.size) {
        if (!typed.has(find("text"))) checkTextIsApplied();
        const edit = typed.has(find("text"))
          ? { text: typed.get(find("text")) }
          : { typed: Object.fromEntries([...typed].map(([control, value]) => [control.name, value])) };
        const { text } = await post("/screens/edit", { ...draft.source, ...edit });
        for (const [control, value] of typed) draftValues.set(control, value);
        draft.change({ text });
        // What another form was refused may be right now, as a budget is once there are prices.
        for (const other of forms) if (other !== form && !other.querySelector(".alert").hidden) applyForm(other);
      }
      alert.hidden = true;
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      Object.assign(alert, { textContent: error.message, hidden: false });
    }
    for (const control of form.querySelectorAll("[name]")) control.ariaInvalid = !alert.hidden && typed.has(control) ? "true" : null;
  });

// Before saving: nothing that was typed may be left out unseen.
async function applyForms() {
  for (const form of forms) {
    await applyForm(form);
    if (form.querySelector(".alert").hidden) continue;
    showTab(form.closest("[role=tabpanel]").id.replace("panel-", ""));
    throw new Refusal(words.mendFirst, 400);
  }
}

for (const form of forms) {
  form.addEventListener("change", () => applyForm(form));
  form.addEventListener("submit", (event) => event.preventDefault());
}
tabs.forEach((tab, place) => {
  tab.addEventListener("click", () => showTab(tab.dataset.tab));
  tab.addEventListener("keydown", ({ key }) => {
    const next = { ArrowLeft: tabs.at(place - 1), ArrowRight: tabs[(place + 1) % tabs.length] }[key];
    next?.click();
    next?.focus();
  });
});
draft.listeners.push(showRules);
showTab(tabs.some((tab) => tab.dataset.tab === query.get("tab")) ? query.get("tab") : "figures");
