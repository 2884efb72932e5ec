"use strict";
// The first screen: copy an example, or upload a file and import it.

const importForm = find("import-form");
const controls = importForm.elements;
const formatOf = new Map(); // by source
const chosenFormat = () => formatOf.get(controls.source.value);
const linesOf = (control) => control.value.split("\n").map((line) => line.trim()).filter(Boolean);

function showOptions() {
  for (const part of importForm.querySelectorAll("[data-formats]")) {
    part.hidden = !part.dataset.formats.split(" ").includes(chosenFormat());
  }
}

// Only those that the user has changed, and that suit the format.
function chosenOptions() {
  const options = {};
  for (const control of importForm.querySelectorAll("[data-formats]:not([hidden]) [name]")) {
    const { name, type, value } = control;
    if (type === "checkbox") {
      if (control.checked !== control.defaultChecked) options[name] = control.checked;
    } else if (name === "keys" || !value.trim()) continue;
    else if (name.startsWith("devices.")) (options.devices ??= {})[name.split(".")[1]] = linesOf(control);
    else if (type === "textarea") options[name] = linesOf(control);
    else if (name === "tie_kva") options[name] = Number(value);
    else options[name] = name === "outside_ties" ? value === "true" : value.trim();
  }
  return options;
}

async function importChosen() {
  const keys = chosenFormat() === "table" ? controls.keys.value : "";
  const order = { source: controls.source.value, name: controls.name.value || null, options: chosenOptions(), keys };
  find("account").replaceChildren();
  find("import-now").disabled = true;
  try {
    const { html, hinted } = await whileSaying(words.importing, () => post("/screens/import", order));
    find("account").innerHTML = html;
    find("account").focus();
    if (hinted) onClick("use-hint", () => importWith(hinted));
  } catch (error) {
    find("import-options").open = true; // most remedies are an option
    find("import").scrollIntoView();
    throw error;
  } finally {
    find("import-now").disabled = false;
  }
}

function importWith(patternsByKind) {
  for (const [kind, patterns] of Object.entries(patternsByKind)) {
    const control = controls[`devices.${kind}`];
    control.value = [...linesOf(control), ...patterns].join("\n");
  }
  find("import-options").open = true;
  return importChosen();
}

// What an upload or an example holds: a study is opened, and a lone source is imported at once.
function takeUp({ sources, studies }, name) {
  if (studies.length === 1) return goTo({ study: studies[0] });
  if (studies.length) return reload(); // they are now in the list
  if (!sources.length) throw new Refusal(saying("nothingToImport", { name }), 400);
  importForm.reset();
  for (const { source, format } of sources) formatOf.set(source, format);
  controls.source.replaceChildren(...sources.map(({ source }) => new Option(source.split("/").slice(2).join("/") || source, source)));
  showOptions();
  find("account").replaceChildren();
  find("import").hidden = false;
  return sources.length === 1 ? importChosen() : controls.source.focus();
}

async function upload(files) {
  if (files.length !== 1) throw new Refusal(words.oneFile, 400);
  const [file] = files;
  const { name } = file;
  if (file.size > dataOf("limits").uploadBytes) throw new Refusal(saying("tooLarge", { name }), 413);
  await takeUp(await whileSaying(saying("uploading", { name }), () => post("/api/uploads", file, { name })), name);
}

find("file").addEventListener("change", handling(async ({ target }) => {
  const files = [...target.files];
  target.value = ""; // so that the same file can be chosen again
  if (files.length) await upload(files);
}));
addEventListener("dragover", (event) => {
  event.preventDefault();
  find("drop").classList.add("over");
});
addEventListener("dragleave", () => find("drop").classList.remove("over"));
addEventListener("drop", handling((event) => {
  event.preventDefault();
  find("drop").classList.remove("over");
  return upload(event.dataTransfer.files);
}));
for (const button of document.querySelectorAll("[data-example]")) {
  const name = button.dataset.example;
  button.addEventListener("click", handling(async () => takeUp(await post("/screens/example", { name }), name)));
}
controls.source.addEventListener("change", showOptions);
importForm.addEventListener("submit", handling((event) => {
  event.preventDefault();
  return importChosen();
}));
