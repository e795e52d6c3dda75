// Draws a diagram. The blocks that lead to the plant stand in columns, from left to right; those
// that feed back stand mirrored beneath them. Wires turn in the gutters between the columns.

const PITCH = 58; // Between the inputs of a block.
const TRACK = 12; // Between wires in a gutter.
const LANE = 28; // Between wires that run past the columns.
const JUNCTION = 40; // The room for a summing junction.
const RADIUS = 7;
const LETTER = 7.2; // The width of a character.

function svg(tagAndClass, attributes, ...children) {
  const [tag, name] = tagAndClass.split(".");
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [key, value] of Object.entries(attributes)) made.setAttribute(key, value);
  if (name) made.classList.add(name);
  made.append(...children.flat(Infinity).filter(Boolean));
  return made;
}

const largest = (values) => Math.max(0, ...values);
const termsOf = (sum) =>
  [...sum.matchAll(/(-?)\s*(\w+)/g)].map(([, sign, name]) => ({ name, negative: sign === "-" }));
const isSum = (block) => block.tf.flat().join() === "1" && termsOf([block.input].flat()[0]).length > 1;

function kindOf(block) {
  if (block.type === "pid") {
    const has = (gain) => [block.parameters[gain] ?? 0].flat(2).some((value) => value !== 0);
    return ["kp", "ki", "kd"].map((gain) => (has(gain) ? gain[1].toUpperCase() : "")).join("");
  }
  return Object.keys(block.parameters).length === 0 ? "fixed" : block.type;
}

/** The blocks and the plant, each with its `inputs` as lists of terms that know their `source`. */
function diagramNodes(blocks, { inputs, outputs }) {
  const nodes = blocks.map((block) => ({
    name: block.name,
    kind: kindOf(block),
    style: isSum(block) ? "sum" : kindOf(block) === "fixed" ? "fixed" : "tuned",
    inputs: [block.input].flat().map(termsOf),
    outputs: [block.output].flat(),
  }));
  nodes.push({ name: "plant", kind: "", style: "plant", inputs: inputs.map(termsOf), outputs });
  for (const node of nodes) {
    node.terms = node.inputs.flat();
    for (const term of node.terms) {
      term.reader = node;
      term.source = nodes.find((other) => other.outputs.includes(term.name));
    }
  }
  return nodes;
}

/** Gives each node its `column`, and marks those that only feed back as `mirrored`. */
function assignColumns(nodes) {
  const plant = nodes.at(-1);
  const uses = (node) => nodes.flatMap(({ terms }) => terms.filter((term) => term.source === node));
  const path = [];
  const visit = (node) => {
    node.leads = node === plant;
    if (node.leads) return;
    path.push(node);
    for (const term of uses(node)) {
      if (path.includes(term.reader)) continue;
      if (term.reader.leads === undefined) visit(term.reader);
      term.forward = term.reader.leads;
      node.leads ||= term.forward;
    }
    path.pop();
  };
  const isEntry = (node) => node.terms.some((term) => !term.source);
  for (const node of [...nodes.filter(isEntry), ...plant.terms.map((term) => term.source), plant]) {
    if (node && node.leads === undefined) visit(node);
  }
  const depth = (node) =>
    (node.depth ??= largest(
      uses(node)
        .filter((term) => term.forward)
        .map((term) => depth(term.reader) + 1),
    ));
  const last = largest(nodes.filter((node) => node.leads).map(depth));
  for (const node of nodes) {
    node.mirrored = !node.leads;
    if (node.leads) node.column = last - depth(node);
  }
  const columnOf = (node) => {
    if (node.column !== undefined) return node.column;
    node.column = last; // Ends the search if it comes round a loop.
    const readers = uses(node).map(({ reader }) => columnOf(reader) + (reader.mirrored ? 1 : 0));
    return (node.column = Math.min(last, largest(readers)));
  };
  nodes.forEach(columnOf);
  return last;
}

const inputY = (node, k) => node.y + (k - (node.inputs.length - 1) / 2) * PITCH;
const outputPitch = (node) => (node.inputs.length > 1 ? PITCH : PITCH / 2);
const outputY = (node, name) =>
  node.y + (node.outputs.indexOf(name) - (node.outputs.length - 1) / 2) * outputPitch(node);
const heightOf = (node) =>
  PITCH + Math.max((node.inputs.length - 1) * PITCH, (node.outputs.length - 1) * outputPitch(node));

/** True if two wires into a column swap heights, and so would run along each other. */
function hasSwap(stack) {
  const rises = stack.flatMap((node) =>
    node.inputs.flatMap((terms, k) =>
      terms
        .filter((term) => term.forward && term.source.column + 1 === node.column)
        .map((term) => [outputY(term.source, term.name), inputY(node, k)]),
    ),
  );
  return rises.some(([a, b]) => a !== b && rises.some(([c, d]) => c === b && d !== c));
}

/** Gives each node its `y`, and each term that cannot be reached directly the `lane` of its wire. */
function assignRows(nodes, last) {
  let half = 0;
  for (let column = 0; column <= last; ++column) {
    const stack = nodes.filter((node) => node.column === column && !node.mirrored);
    const total = stack.reduce((sum, node) => sum + heightOf(node) + LANE, -LANE);
    let y = -total / 2;
    for (const node of stack) {
      node.y = y + heightOf(node) / 2;
      node.isTop = node === stack[0];
      node.isBottom = node === stack.at(-1);
      y += heightOf(node) + LANE;
    }
    const shift = hasSwap(stack) ? 16 : 0;
    for (const node of stack) node.y += shift;
    half = Math.max(half, total / 2 + shift);
  }
  const wired = nodes.flatMap(({ terms }) => terms.filter((term) => term.source));
  for (const term of wired) {
    term.from = term.source.column + (term.source.mirrored ? 0 : 1);
    term.to = term.reader.column + (term.reader.mirrored ? 1 : 0);
  }
  // Short loops lie inside long ones.
  const far = wired.filter((term) => term.from !== term.to || term.reader.mirrored);
  const span = (term) => Math.abs(term.source.column - term.reader.column);
  const lanes = new Map();
  const edges = { above: -half, below: half };
  const placeMirrored = (node) => {
    if (!node.mirrored || node.y !== undefined) return;
    node.y = edges.below + 6 + heightOf(node) / 2;
    edges.below += heightOf(node);
  };
  for (const term of far.sort((a, b) => span(a) - span(b))) {
    [term.reader, term.source].forEach(placeMirrored);
    if (term.reader.mirrored || term.source.mirrored) continue;
    const { isTop, isBottom, inputs } = term.reader;
    const isUppermost = isTop && inputs[0].includes(term) && (!isBottom || inputs.length > 1);
    const isLowest = isBottom && inputs.at(-1).includes(term) && (!isTop || inputs.length > 1);
    const side = isUppermost || (term.from < term.to && !isLowest) ? "above" : "below";
    const key = `${side} ${term.name}`;
    if (!lanes.has(key)) lanes.set(key, (edges[side] += side === "above" ? -LANE : LANE));
    term.lane = lanes.get(key);
  }
  nodes.forEach(placeMirrored);
  for (const node of nodes) {
    node.inputs.forEach((terms, k) => {
      // The term that comes straight from the left is drawn on the line; the others join it.
      const rank = (term) => (term.source ? (term.from === term.to && term.forward ? 0 : 2) : 1);
      terms.sort((a, b) => rank(a) - rank(b));
      terms.forEach((term, place) => placeTerm(term, k, place));
    });
  }
  return edges;
}

/** Where a term's wire comes from: the `side` of its junction, and the `y` at which it arrives. */
function placeTerm(term, k, place) {
  const { reader, source } = term;
  const line = inputY(reader, k);
  if (source?.mirrored && !reader.mirrored) term.lane = outputY(source, term.name);
  const comesFrom = term.lane ?? (source ? outputY(source, term.name) : -Infinity);
  const side = place === 0 ? 0 : comesFrom < line ? -1 : 1;
  const isFree = side < 0 ? reader.isTop && k === 0 : reader.isBottom && k + 1 === reader.inputs.length;
  const isStraight = side !== 0 && isFree && (term.lane !== undefined || source?.mirrored);
  const y = isStraight ? term.lane : line + side * (14 + 6 * place);
  Object.assign(term, { line, place, side, isStraight, y });
  if (reader.mirrored) term.lane = y;
}

const junctionsOf = (terms) => Math.max(terms.length - 1, terms[0].negative ? 1 : 0);

/** Gives each node its `x` and `width`. Returns the x of a signal's track in a gutter, and the end. */
function assignTracks(nodes, last) {
  const terms = nodes.flatMap((node) => node.terms);
  const tracks = new Map();
  let x = 0;
  for (let gutter = 0; gutter <= last + 1; ++gutter) {
    const named = nodes.filter((n) => n.column + 1 === gutter && !n.mirrored).flatMap((n) => n.outputs);
    x += 20 + LETTER * largest(named.map((name) => name.length));
    const leaving = terms.filter((t) => t.from === gutter);
    leaving.sort((a, b) => Math.abs(a.lane ?? 0) - Math.abs(b.lane ?? 0));
    for (const { name } of [...leaving, ...terms.filter((t) => t.to === gutter && !t.isStraight)]) {
      if (!tracks.has(`${gutter} ${name}`)) tracks.set(`${gutter} ${name}`, (x += TRACK) - TRACK);
    }
    const outside = terms.filter((t) => !t.source && t.reader.column === gutter);
    x += LETTER * largest(outside.map(({ name }) => name.length + 1));
    const column = nodes.filter((node) => node.column === gutter);
    const room = (mirrored) =>
      JUNCTION *
      largest(column.filter((n) => n.mirrored === mirrored).flatMap((n) => n.inputs.map(junctionsOf)));
    const widthOf = (node) => (node.style === "sum" ? 0 : 30 + LETTER * Math.max(node.name.length, 7));
    const width = largest(column.map(widthOf));
    for (const node of column) {
      Object.assign(node, { x: x + 10 + room(false), width: widthOf(node) && width });
    }
    x += 10 + room(false) + width + room(true);
  }
  return [(gutter, name) => tracks.get(`${gutter} ${name}`), x + 20];
}

const entryX = (node) => (node.mirrored ? node.x + node.width : node.x);
const exitX = (node) => (node.mirrored ? node.x : node.x + node.width);
const direction = (node) => (node.mirrored ? -1 : 1);
/** Of junction number `k`, counted from 1 along the flow. */
const junctionX = (node, terms, k) =>
  entryX(node) - direction(node) * (JUNCTION * (junctionsOf(terms) - k) + 28);

/** The corners of the wire that brings a term to its junction, or to its block. */
function wireOf(term, terms, track) {
  const { source, reader, name, line, side, y } = term;
  const joins = junctionsOf(terms) > 0;
  const x = joins ? junctionX(reader, terms, Math.max(term.place, 1)) : entryX(reader);
  const end =
    side === 0
      ? [[x - (joins ? direction(reader) * RADIUS : 0), line]]
      : [
          [x, y],
          [x, line + side * RADIUS],
        ];
  if (!source) {
    const start = x - direction(reader) * (22 + LETTER * name.length);
    return side === 0 ? [[start, y], ...end] : [[x, y - 10], end[1]];
  }
  const start = [exitX(source), outputY(source, name)];
  const [first, second] = [track(term.from, name), track(term.to, name)];
  const lane = term.lane ?? y;
  if (term.isStraight && source.mirrored) return [start, ...end];
  const leave = [start, [first, start[1]], [first, lane]];
  return lane === y ? [...leave, ...end] : [...leave, [second, lane], [second, y], ...end];
}

/** The points at which the wires of one signal part. */
function branchPoints(wires) {
  const segments = wires.flatMap((wire) => wire.slice(1).map((to, k) => [wire[k], to]));
  const ways = ([x, y]) =>
    segments
      .filter(([a, b]) => (a[0] - x) * (b[0] - x) <= 0 && (a[1] - y) * (b[1] - y) <= 0)
      .flat()
      .map((end) => `${Math.sign(end[0] - x)} ${Math.sign(end[1] - y)}`)
      .filter((way) => way !== "0 0");
  return wires.flat().filter((point) => new Set(ways(point)).size > 2);
}

const label = (name, x, y, anchor, text) => svg(`text.${name}`, { x, y, "text-anchor": anchor }, text);
const arrow = (points, head = true) =>
  svg("polyline.wire", { points: points.join(" "), "marker-end": head ? "url(#head)" : "none" });

function drawJunctions(node, terms) {
  const count = junctionsOf(terms);
  const ahead = direction(node);
  const y = terms[0].line;
  const circles = Array.from({ length: count }, (_, k) => {
    const x = junctionX(node, terms, k + 1);
    const next = k + 1 < count ? x + ahead * (JUNCTION - RADIUS) : entryX(node);
    const onward = [x + ahead * RADIUS, y, next, y];
    return [
      svg("circle.junction", { cx: x, cy: y, r: RADIUS }),
      arrow(onward, k + 1 < count || node.width > 0),
    ];
  });
  const signs = terms
    .filter((term) => term.negative)
    .map(({ place, side }) => {
      const x = junctionX(node, terms, Math.max(place, 1));
      return label("sign", x + ahead * (side ? 12 : -14), y + (side > 0 ? 21 : -10), "middle", "−");
    });
  return [circles, signs];
}

function drawNode(node) {
  const height = heightOf(node) - 14;
  const middle = node.x + node.width / 2;
  const box = node.width > 0 && [
    svg(`rect.${node.style}`, { x: node.x, y: node.y - height / 2, width: node.width, height, rx: 5 }),
    label("name", middle, node.y + (node.kind ? -2 : 4), "middle", node.name),
    label("kind", middle, node.y + 13, "middle", node.kind),
  ];
  const names = node.outputs.map((name) => {
    const x = exitX(node) + 7 * direction(node);
    return label("signal", x, outputY(node, name) + (node.mirrored ? 15 : -5), node.mirrored ? "end" : "start", name);
  });
  return [box, names, node.inputs.map((terms) => drawJunctions(node, terms))];
}

function drawDiagram(blocks, plantSignals) {
  const nodes = diagramNodes(blocks, plantSignals);
  const last = assignColumns(nodes);
  const { above, below } = assignRows(nodes, last);
  const [track, width] = assignTracks(nodes, last);
  const wires = new Map(nodes.flatMap((node) => node.outputs.map((name) => [name, []])));
  const outside = [];
  for (const terms of nodes.flatMap((node) => node.inputs)) {
    for (const term of terms) {
      const wire = wireOf(term, terms, track);
      const [x, y] = wire[0];
      const anchor = term.side ? "middle" : term.reader.mirrored ? "end" : "start";
      if (term.source) wires.get(term.name).push(wire);
      else outside.push(arrow(wire), label("signal", x, y - 5, anchor, term.name));
    }
  }
  for (const node of nodes) {
    for (const name of node.outputs) {
      if (node.style !== "plant" && wires.get(name).length > 0) continue;
      const start = [exitX(node), outputY(node, name)];
      const end = node.style === "plant" ? width - 2 : start[0] + 24 * direction(node);
      wires.get(name).push([start, [end, start[1]]]);
    }
  }
  const head = { id: "head", viewBox: "0 0 8 8", refX: 8, refY: 4, orient: "auto" };
  const drawing = svg(
    "svg",
    { id: "diagram", role: "img", viewBox: [0, above - 18, width, below - above + 30].join(" ") },
    svg("title", {}, "The blocks, the plant and the signals between them"),
    svg("marker", { ...head, markerWidth: 6, markerHeight: 6 }, svg("path", { d: "M0 0L8 4L0 8z" })),
    [...wires.values()].map((some) => [
      some.map((wire) => arrow(wire)),
      branchPoints(some).map(([cx, cy]) => svg("circle.branch", { cx, cy, r: 2.8 })),
    ]),
    outside,
    nodes.map(drawNode),
  );
  drawing.style.maxWidth = `${1.25 * width}px`;
  return drawing;
}
