// Where the satellites' names go on the sky plot, so that no name covers another, a marker or a compass point.

// In pixels, for 11 px type, with a little to spare.
const LETTER = 7.6;
const HEIGHT = 14;
const MARKER = 10;
const GAP = 7;
const SIDES = {
  "top center": [0, -1],
  "bottom center": [0, 1],
  "middle right": [1, 0],
  "middle left": [-1, 0],
  "top right": [1, -1],
  "top left": [-1, -1],
  "bottom right": [1, 1],
  "bottom left": [-1, 1],
};

const overlap = (a, b) => Math.abs(a.x - b.x) < (a.width + b.width) / 2 && Math.abs(a.y - b.y) < (a.height + b.height) / 2;

function markerBox(az_deg, distance, size = MARKER) {
  const az = (az_deg * Math.PI) / 180;
  return { x: distance * Math.sin(az), y: -distance * Math.cos(az), width: size, height: size };
}

// Plotly's position for each satellite whose name has room. The satellites that are in use choose first.
export function labelPositions(sky, radius) {
  const markers = new Map(sky.map((each) => [each, markerBox(each.az_deg, (radius * (90 - each.el_deg)) / 90)]));
  const compass = [0, 90, 180, 270].map((az_deg) => markerBox(az_deg, radius + 10, 16));
  const taken = [...markers.values(), ...compass];
  const positions = new Map();
  const rank = (satellite) => Number(satellite.status === "masked");
  for (const satellite of sky.toSorted((a, b) => rank(a) - rank(b))) {
    const marker = markers.get(satellite);
    const width = LETTER * satellite.name.length;
    for (const [side, [right, down]] of Object.entries(SIDES)) {
      const label = { x: marker.x + right * (GAP + width / 2), y: marker.y + down * (GAP + HEIGHT / 2), width, height: HEIGHT };
      const onPlot = Math.abs(label.x) + width / 2 < radius + 20;
      if (!onPlot || taken.some((other) => overlap(label, other))) continue;
      taken.push(label);
      positions.set(satellite, side);
      break;
    }
  }
  return positions;
}
