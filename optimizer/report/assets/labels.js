"use strict";
// Sets sections' labels beside their marks, so that none covers another.

const LABEL_PIXELS = { perLetter: 7, height: 13, mark: 22 };
const LABEL_SIDES = {
  "top center": [0, 1],
  "bottom center": [0, -1],
  "middle right": [1, 0],
  "middle left": [-1, 0],
  "top right": [1, 1],
  "bottom left": [-1, -1],
  "top left": [-1, 1],
  "bottom right": [1, -1],
};

// Returns a map from section to side. Earlier sections come first; one with no room is left out.
function labelSides({ drawing, box, room }, sections) {
  const { perLetter, height, mark } = LABEL_PIXELS;
  const pixel = (value, axis) => ((value - box[axis][0]) / (box[axis][1] - box[axis][0])) * room[axis];
  const marks = sections.map((s) => {
    return { x: pixel(drawing.midX[s], "x"), y: pixel(drawing.midY[s], "y"), width: mark, height: mark };
  });
  const overlap = (a, b) =>
    2 * Math.abs(a.x - b.x) < a.width + b.width - 1 && 2 * Math.abs(a.y - b.y) < a.height + b.height - 1;
  const [taken, sides] = [[...marks], new Map()];
  sections.forEach((section, number) => {
    const width = network.sections[section].length * perLetter;
    for (const [side, [right, up]] of Object.entries(LABEL_SIDES)) {
      const x = marks[number].x + (right * (mark + width)) / 2;
      const label = { x, y: marks[number].y + (up * (mark + height)) / 2, width, height };
      const isCut = x < width / 2 || x > room.x - width / 2;
      if (isCut || taken.some((other) => overlap(label, other))) continue;
      taken.push(label);
      sides.set(section, side);
      break;
    }
  });
  return sides;
}
