"use strict";
// The diagram's traces for one scene. Unzoomed and uncoloured, they are those of diagram.py.
// A scene has: drawing, genes, first and stop (its sections), box, room, pixelsPerUnit,
// diagnosis, colouring, fault, found, isChosen and flagged. `diagnosis` is whatever holds the colouring's values,
// and `flagged` has the devices that get a further mark, by key in network.styles.

const RAMP = ["#b9cbdc", "#f3d36b", "#f5a742", "#e86f2d", "#c62f3e", "#6e1245"];
const MAX_MARKS = 2500; // more would be a blur, and slow
const MAX_CHANGE_LABELS = 24;
const PIXELS_FOR_FULL_MARKS = 11;
const PIXELS_FOR_LABELS = 34;
const MAX_DEVICES_WITH_PLACES = 10;
const MARKS_AT_FULL_SIZE = 200;
const trunk = new Set(network.trunk);
const CHANGE_KEYS = ["arrived", "upgraded", "reset", "left"];

// By the section of a new device: each other place for it, with the share of its gain that it keeps.
const otherPlaces = byId("places-data") ? pageData("places") : {};
const devicesThatFit = new Map(); // the same, by place
for (const [device, places] of Object.entries(otherPlaces)) {
  for (const [place, share] of places) {
    devicesThatFit.set(place, [...(devicesThatFit.get(place) ?? []), { device: +device, share }]);
  }
}

// Those that cross the box, or are within `margin` boxes of it.
function sectionsInView({ drawing: { x, y }, first, stop, box }, margin) {
  const meets = (a, b, [low, high]) =>
    Math.max(a, b) >= low - margin * (high - low) && Math.min(a, b) <= high + margin * (high - low);
  const sections = [];
  for (let s = first; s < stop; s++) {
    const start = network.starts[s];
    if (meets(x[start], x[s], box.x) && meets(y[start], y[s], box.y)) sections.push(s);
  }
  return sections;
}

function pathsOf({ x, y, isMap }, sections) {
  const points = [];
  let last = -1;
  for (const s of sections) {
    const start = network.starts[s];
    if (start !== last) points.push([null, null], [x[start], y[start]]);
    if (!isMap && y[start] !== y[s]) points.push([x[start], y[s]]);
    points.push([x[s], y[s]]);
    last = s;
  }
  return points;
}

function markedSections({ genes, diagnosis }, sections) {
  const { today, stockOfGene } = network;
  const marked = {};
  const add = (key, section) => (marked[key] ??= []).push(section);
  for (const s of sections) {
    if (genes[s]) add(deviceKey(genes[s], s), s);
    if (genes[s] === today[s] || diagnosis) continue; // beside coloured lines, changes confuse
    if (!genes[s]) add("left", s);
    else if (isUpgraded(genes, s)) add("upgraded", s);
    else add(stockOfGene[genes[s]] === stockOfGene[today[s]] ? "reset" : "arrived", s);
  }
  return marked;
}

const withPoints = (style, points) => ({
  ...structuredClone(style),
  x: points.map((point) => point[0]),
  y: points.map((point) => point[1]),
});

// A diagnosis has a value for each block, and the power flow one for each section.
const valueAt = (holder, colouring, s) => holder[colouring][holder.blockOf ? holder.blockOf[s] : s];
const LOW_IS_BAD = ["voltage_pu", "min_fault_a"];

// Equal steps, on one scale for today and the chosen layout, so that the two can be compared.
function colouredLines({ drawing, diagnosis, colouring, first, stop }, sections, scale) {
  let [least, most] = [Infinity, -Infinity];
  for (const each of diagnosis.blockOf ? Object.values(network.diagnoses) : [diagnosis]) {
    for (let s = first; s < stop; s++) {
      const value = valueAt(each, colouring, s);
      if (value !== null) [least, most] = [Math.min(least, value), Math.max(most, value)];
    }
  }
  const step = (most - least) / RAMP.length;
  const ramp = LOW_IS_BAD.includes(colouring) && step ? RAMP.toReversed() : RAMP;
  const classes = least > most ? [] : ramp.slice(0, step ? RAMP.length : 1).map(() => []);
  const unknown = [];
  for (const s of sections) {
    const value = valueAt(diagnosis, colouring, s);
    if (value === null) unknown.push(s);
    else classes[Math.min(RAMP.length - 1, Math.floor((value - least) / step) || 0)].push(s);
  }
  const places = Math.min(9, Math.max(0, 1 - Math.floor(Math.log10(step > 0 ? step : Math.abs(most) || 1))));
  const edge = (k) => (least + k * step).toLocaleString(LANGUAGE, { maximumFractionDigits: places });
  const trace = (members, name, line) => ({
    ...withPoints(network.styles.lines, [[null, null], ...pathsOf(drawing, members)]),
    name,
    line,
    showlegend: true,
    legend: "legend2",
  });
  const width = Math.max(2, 4.5 * scale);
  const traces = classes.map((members, k) =>
    trace(members, step ? fill(network.legendWords.range, { least: edge(k), most: edge(k + 1) }) : edge(0), { color: ramp[k], width }),
  );
  const unknownWords = diagnosis.unknownWords ?? network.legendWords.unknown;
  if (unknown.length) traces.push(trace(unknown, unknownWords, { ...network.styles.estimated.line }));
  return traces;
}

const descriptions = [];
function describe({ genes, diagnosis, colouring, flagged, isChosen }, s) {
  const { sections, buses, starts, lengths, lengthUnit, customers, loadKva, words, hoverWords, today } = network;
  descriptions[s] ??= [
    fill(hoverWords.section, { section: plotText(sections[s]) }),
    plotText(fill(hoverWords.line, { start: buses[starts[s]], end: buses[s], length: lengths[s], unit: lengthUnit })),
    ...(customers[s] || loadKva[s] ? [fill(hoverWords.load, { customers: customers[s], kva: loadKva[s] })] : []),
    ...Object.entries(network.electrical)
      .filter(([, values]) => values[s] !== null)
      .map(([key, values]) => `${network.legends[key]}: ${numberFormat.format(values[s])}`),
  ].join("<br>");
  let text = descriptions[s];
  for (const end of tieEndsAt.get(s) ?? []) text += `<br>${describeTie(genes, end)}`;
  const now = `<b>${genes[s] ? words[deviceKey(genes[s], s)] : hoverWords.noDevice}</b>`;
  if (genes[s] !== today[s]) {
    text += `<br>${fill(hoverWords.changed, { now, today: words[deviceKey(today[s], s)].toLowerCase() })}`;
  } else if (genes[s]) text += `<br>${now}`;
  for (const [key, members] of flagged) if (members.has(s)) text += `<br>${network.styles[key].name}`;
  for (const { device, share } of (isChosen && devicesThatFit.get(s)) || []) {
    const names = { device: words[deviceKey(genes[device], device)].toLowerCase(), section: plotText(sections[device]) };
    text += `<br>${fill(hoverWords.otherPlace, { ...names, percent: Math.round(100 * share) })}`;
  }
  if (diagnosis?.[colouring] && diagnosis !== network.electrical && valueAt(diagnosis, colouring, s) !== null) {
    text += `<br>${network.legends[colouring]}: ${numberFormat.format(valueAt(diagnosis, colouring, s))}`;
  }
  return text;
}

function labelledSections(scene, marked) {
  const inView = new Set(sectionsInView(scene, 0));
  const among = (keys) => [...new Set(keys.flatMap((key) => marked[key] ?? []))].filter((s) => inView.has(s));
  if (scene.pixelsPerUnit >= PIXELS_FOR_LABELS) return among([...CHANGE_KEYS, ...Object.keys(marked)]);
  const changed = among(CHANGE_KEYS);
  return changed.length <= MAX_CHANGE_LABELS ? changed : [];
}

// Where the chosen layout's new devices would do nearly as well. If the found section has such a
// device, or is such a place, they are that device's; or else those of all, if they are few.
function otherPlacesOnShow({ isChosen, diagnosis, fault, found, first, stop }) {
  if (!isChosen || diagnosis || fault) return [];
  let devices = found in otherPlaces ? [found] : devicesThatFit.get(found)?.map(({ device }) => device);
  if (!devices) {
    devices = Object.keys(otherPlaces).filter((s) => first <= s && s < stop);
    if (devices.length > MAX_DEVICES_WITH_PLACES) return [];
  }
  return [...new Set(devices.flatMap((s) => otherPlaces[s].map(([place]) => place)))];
}

// Returns the traces, whether some marks had to be left out, and whether the rest are small.
function diagramTraces(scene) {
  const { drawing, diagnosis } = scene;
  const place = (s) => [drawing.midX[s], drawing.midY[s]];
  const sections = sectionsInView(scene, 0.5);
  const marked = markedSections(scene, sections);
  const crowding = Object.values(marked).flat().length / MARKS_AT_FULL_SIZE;
  const room = Math.min(scene.pixelsPerUnit / PIXELS_FOR_FULL_MARKS, 1 / crowding);
  const scale = Math.min(1, Math.max(0.5, Math.sqrt(room)));
  // A few changes keep their size however large the network, so that they can be found.
  const changed = new Set(CHANGE_KEYS.flatMap((key) => marked[key] ?? []));
  const standsOut = (s) => changed.size <= MAX_CHANGE_LABELS && changed.has(s);
  const scaleOf = (s) => (standsOut(s) ? 1 : scale);

  let thinned = false;
  for (const keys of [network.plainKinds, CHANGE_KEYS, network.minorKinds]) {
    if (Object.values(marked).flat().length <= MAX_MARKS) break;
    for (const key of keys) marked[key] = (marked[key] ?? []).filter(standsOut);
    thinned = true;
  }
  const drawn = new Set(Object.values(marked).flat());
  const flags = Object.fromEntries(
    scene.flagged.map(([key, members]) => [key, [...members].filter((s) => drawn.has(s))]),
  );
  // Each trace has its ties' points first, and then its sections'.
  const { points, hovers } = tiePoints(scene);
  const scales = {};
  for (const [key, members] of Object.entries({ ...marked, ...flags })) {
    const ofTies = points[key] ?? [];
    scales[key] = [...ofTies.map(() => 1), ...members.map(scaleOf)];
    points[key] = [...ofTies, ...members.map(place)];
  }
  if (!diagnosis) {
    const estimated = new Set(drawing.estimated);
    points.lines = pathsOf(drawing, sections.filter((s) => !estimated.has(s) && !trunk.has(s)));
    points.trunk = pathsOf(drawing, sections.filter((s) => !estimated.has(s) && trunk.has(s)));
    points.estimated = pathsOf(drawing, sections.filter((s) => estimated.has(s)));
  }

  const traces = [];
  if (scene.fault) traces.push(...faultLines(scene, sections, scale), ...faultMarks(scene));
  else if (diagnosis) traces.push(...colouredLines(scene, sections, scale));
  const others = otherPlacesOnShow(scene); // behind the devices, which matter more
  if (others.length) {
    const marker = { symbol: "square-open", size: 11 * Math.max(0.7, scale), color: "#14875a", line: { width: 1.3 } };
    const listed = { name: network.legendWords.otherPlace, legendrank: 2005 };
    const style = { type: "scatter", mode: "markers", hoverinfo: "skip", meta: "places", marker, ...listed };
    traces.push(withPoints(style, others.map(place)));
  }
  for (const [key, style] of Object.entries(network.styles)) {
    if (!points[key]?.length) continue;
    const trace = withPoints(style, points[key]);
    if (trace.marker) {
      const { size } = trace.marker;
      trace.marker.size = scales[key]?.map((each) => size * each) ?? size * (CHANGE_KEYS.includes(key) ? 1 : scale);
      if (key in hovers) Object.assign(trace, { hoverinfo: "text", hovertext: hovers[key] });
      trace.marker.opacity = 1; // plotly fades marks that have sizes of their own
      trace.marker.line.width *= Math.sqrt(scale);
      if (diagnosis && key in marked) trace.marker.color = network.frame.font.color;
    } else trace.line.width *= Math.max(0.65, scale);
    traces.push(trace);
  }

  const unlisted = { type: "scatter", showlegend: false, hoverinfo: "skip" };
  const wanted = new Set(scene.found === null ? [] : [scene.found]);
  if (scene.fault) {
    for (const s of scene.fault.opened) {
      if (scene.first <= s && s < scene.stop) wanted.add(s);
    }
  }
  for (const s of labelledSections(scene, marked)) wanted.add(s);
  const sides = labelSides(scene, [...wanted]);
  const labelled = [...sides.keys()];
  if (scene.found !== null) {
    const marker = { symbol: "circle-open", size: 36, color: "#1f66b3", line: { width: 2.5 } };
    traces.push(withPoints({ ...unlisted, mode: "markers", marker }, [place(scene.found)]));
  }
  traces.push({
    ...withPoints(unlisted, labelled.map(place)),
    mode: "markers+text",
    marker: { size: LABEL_PIXELS.mark, opacity: 0 }, // holds the text clear of the device
    text: labelled.map((s) => plotText(network.sections[s])),
    textposition: [...sides.values()],
    textfont: { size: 11, shadow: "0 0 2px white, 0 0 2px white, 0 0 3px white" },
  });
  traces.push({
    ...withPoints(unlisted, sections.map(place)),
    mode: "none",
    hoverinfo: "text",
    customdata: sections,
    hovertext: sections.map((s) => describe(scene, s)),
  });
  return { traces, thinned, smallMarks: scale < 0.8 };
}
