"use strict";
// What the planner has made of the study so far, with undo.
// A *state* is the study's `text` and a `placement`, which is a layout as `evaluate` takes it.

const MAX_UNDO_STEPS = 200;
const TIE_STATES = ["none", "manual", "remote"];
const tieOfSection = new Map(network.ties.map(([section], tie) => [section, tie]));

// The twin of placement_json in parts.py.
function placementOf(genes) {
  const entries = [];
  for (let s = 0; s < sectionCount; s++) {
    const [device, tie] = [network.kinds[genes[s]], tieOfSection.get(s)];
    if (tie !== undefined && tieState(genes, tie) !== tieState(network.today, tie)) {
      entries.push([network.sections[s], { device, tie: TIE_STATES[tieState(genes, tie)] }]);
    } else if (genes[s]) entries.push([network.sections[s], device]);
  }
  return Object.fromEntries(entries);
}

// A section that the feeder has lost is passed over here. The server refuses it, and says so.
function genesOf(placement) {
  const genes = Uint8Array.from(network.today).fill(0, 0, sectionCount);
  for (const root of network.roots) genes[root] = network.today[root];
  for (const [label, entry] of Object.entries(placement)) {
    const section = sectionOfLabel.get(label);
    if (section === undefined) continue;
    genes[section] = network.kinds.indexOf(entry.device ?? entry);
    if (entry.tie && tieOfSection.has(section)) genes[sectionCount + tieOfSection.get(section)] = TIE_STATES.indexOf(entry.tie);
  }
  return genes;
}

function isSameLayout(one, other) {
  const cells = (entry) => JSON.stringify(entry);
  const labels = Object.keys(one);
  return labels.length === Object.keys(other).length && labels.every((label) => cells(one[label]) === cells(other[label]));
}
const isSameState = (one, other) => one.text === other.text && isSameLayout(one.placement, other.placement);

const draft = {
  study: screenData.study,
  saved: screenData.saved, // a state, and the revision of the files that hold it
  now: null,
  past: [],
  future: [],
  listeners: [],

  get genes() {
    return genesOf(this.now.placement);
  },

  get isUnsaved() {
    return !isSameState(this.now, this.saved);
  },

  // What the server needs in order to open it.
  get source() {
    return { study: this.study, text: this.now.text };
  },

  // Unsaved edits keep the revision that they began from, so that saving them finds any conflict.
  restore() {
    const kept = drafts.read(query.get("study"));
    const { text, placement, revision } = this.saved;
    this.now = { text, placement };
    if (kept && (kept.isUnsaved || (kept.saved.revision === revision && isSameState(kept.saved, this.saved)))) {
      Object.assign(this, { saved: kept.saved, now: kept.now, past: kept.past, future: kept.future });
    }
  },

  // Resolves once the page shows it.
  change(parts) {
    const next = { ...this.now, ...parts };
    if (isSameState(next, this.now)) return Promise.resolve();
    this.past = [...this.past.slice(-MAX_UNDO_STEPS), this.now];
    this.future = [];
    return this.become(next);
  },

  step(from, to) {
    if (!from.length) return Promise.resolve();
    to.push(this.now);
    return this.become(from.pop());
  },

  undo: () => draft.step(draft.past, draft.future),
  redo: () => draft.step(draft.future, draft.past),

  become(state) {
    this.now = state;
    const shown = Promise.all(this.listeners.map((listener) => listener()));
    const { saved, now, past, future, isUnsaved } = this;
    drafts.write(query.get("study"), { saved, now, past: past.slice(-20), future: future.slice(-20), isUnsaved });
    return shown;
  },

  // Whatever reads or changes the text waits its turn, since each edit builds on the last.
  turns: Promise.resolve(),
  inTurn(action) {
    const done = this.turns.then(action);
    this.turns = done.catch(() => {});
    return done;
  },
};
draft.restore();
