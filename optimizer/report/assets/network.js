"use strict";
// The feeder and its layouts, as diagram_panel.py stores them.

const network = pageData("network");
const sectionCount = network.sections.length;
const sectionOfLabel = new Map(network.sections.map((label, section) => [label, section]));
const isRoot = (section) => network.starts[section] >= sectionCount;
const feederOf = (section) => network.roots.findLastIndex((root) => root <= section);
const byId = (id) => document.getElementById(id);
const numberFormat = new Intl.NumberFormat("en-US", { maximumSignificantDigits: 5 });

// Resolves to a function that gives the genes of a layout by its row.
async function unpackLayouts() {
  const { count, sections, genes } = network.layouts;
  const deflated = Uint8Array.from(atob(genes), (letter) => letter.charCodeAt(0));
  const stream = new Response(deflated).body.pipeThrough(new DecompressionStream("deflate"));
  const stored = new Uint8Array(await new Response(stream).arrayBuffer());
  return (row) => {
    const layout = Uint8Array.from(network.today);
    sections.forEach((section, place) => (layout[section] = stored[place * count + row]));
    return layout;
  };
}

// The twin of list_changes in optimizer/study/changes.py. A test compares them.
function listChanges(genes) {
  const { today, stockOfGene } = network;
  const differing = network.layouts.sections.filter((s) => genes[s] !== today[s]);
  const isReset = (s) => stockOfGene[genes[s]] === stockOfGene[today[s]];
  const changes = [];
  for (let stock = 0; stock < stockOfGene[0]; stock++) {
    const leaves = (s) => stockOfGene[today[s]] === stock;
    const arrives = (s) => stockOfGene[genes[s]] === stock;
    const involved = differing.filter((s) => leaves(s) !== arrives(s));
    const originOf = new Map();
    const unpaired = [];
    for (const section of involved) {
      if (unpaired.length && leaves(unpaired.at(-1)) !== leaves(section)) {
        const other = unpaired.pop();
        originOf.set(...(leaves(section) ? [other, section] : [section, other]));
      } else unpaired.push(section);
    }
    for (const to of involved.filter(arrives)) {
      const from = originOf.get(to);
      changes.push({ action: from === undefined ? "install" : "move", gene: genes[to], from, to });
    }
    for (const from of unpaired.filter(leaves)) {
      changes.push({ action: "remove", gene: today[from], from });
    }
  }
  for (const to of differing.filter(isReset)) {
    changes.push({ action: "set_scheme", gene: genes[to], to });
  }
  return changes;
}

// The key of a device in network.words and network.styles.
function deviceKey(gene, section) {
  const kind = network.kinds[gene];
  return isRoot(section) ? kind.replace("recloser", "breaker") : kind;
}
