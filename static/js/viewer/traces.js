// Draws one page of EEG.

import { clockAt, elapsed } from "../time.js";
import { fill, freshContext } from "./canvas.js";

export const [LEFT, RIGHT] = [80, 8];
const [TOP, BOTTOM] = [20, 22];
const LEAST_ROW = 16;
const GROUP_GAP = 0.45; // of a row, between chains

/** The canvas is as tall as the paper. Rows that do not fit are reached by scrolling it. */
function layOut(canvas, traces) {
  const [rows, height] = [rowPositions(traces), canvas.parentElement.clientHeight];
  const rowHeight = Math.max(LEAST_ROW, (height - TOP - BOTTOM) / (rows.at(-1) + 1));
  return { rows, height, rowHeight, overflow: Math.floor(rowHeight * (rows.at(-1) + 1) + TOP + BOTTOM - height) };
}

/** The µV/mm at which a typical trace just stays clear of its neighbours. */
export function fittingSensitivity(canvas, { traces, settings }) {
  const quantile = (values, share) => Float32Array.from(values).sort()[Math.floor(share * values.length)] ?? 0;
  const contacts = traces.filter(({ shaft }) => shaft);
  const swings = (contacts.length ? contacts : traces.filter(({ own }) => !own)).map((trace) => quantile(trace.values_uv.filter((value) => value !== null).map(Math.abs), 0.95));
  return (quantile(swings, 0.6) * settings.pxPerMm) / (0.75 * layOut(canvas, traces).rowHeight);
}

/** Returns where things were drawn. */
export function drawTraces(canvas, scene) {
  const { traces, startS, settings, colours } = scene;
  const { rows, height, rowHeight, overflow } = layOut(canvas, traces);
  canvas.nextElementSibling.style.height = `${Math.max(0, overflow)}px`;
  const { context, width } = freshContext(canvas, height);
  const baselines = rows.map((row) => TOP + rowHeight * row - canvas.parentElement.scrollTop);
  const names = traces.map(({ name }) => name);
  const rowAt = (y) => baselines.reduce((best, at, row) => (Math.abs(at - y) < Math.abs(baselines[best] - y) ? row : best), 0);
  const frame = {
    context, width, height, rowHeight, baselines, names,
    x: (timeS) => LEFT + ((timeS - startS) / settings.page) * (width - LEFT - RIGHT),
    timeAt: (x) => startS + ((x - LEFT) / (width - LEFT - RIGHT)) * settings.page,
    namesBetween(fromY, toY) {
      const [from, to] = [rowAt(fromY), rowAt(toY)];
      return from <= to ? names.slice(from, to + 1) : names.slice(to, from + 1).reverse();
    },
    // The canvas counts downward, so a positive factor draws negative up.
    pxPerUv: ((settings.polarity === "negative" ? 1 : -1) * settings.pxPerMm) / settings.sensitivity,
  };
  const inSight = [...traces.keys()].filter((row) => baselines[row] > TOP && baselines[row] < height - BOTTOM);
  frame.namesInSight = inSight.map((row) => names[row]);
  context.font = `11px ${colours.font}`;
  context.textBaseline = "middle";
  drawGrid(frame, scene);
  for (const row of inSight) drawName(frame, traces[row], row, scene);
  // Several chains of one pair each are evenly spaced, so a gap alone would not part them.
  for (const row of inSight.filter((row) => rows[row] - rows[row - 1] > 1 + GROUP_GAP / 2)) {
    fill(context, colours.quiet, 0.6, LEFT / 3, Math.round((baselines[row - 1] + baselines[row]) / 2), (2 * LEFT) / 3 - 8, 1);
  }

  context.save();
  context.beginPath();
  context.rect(LEFT, 0, width - LEFT - RIGHT, height - BOTTOM);
  context.clip();
  drawUnrecorded(frame, scene);
  drawShades(frame, scene);
  for (const row of inSight) drawTrace(frame, traces[row], row, scene);
  drawMarkNames(frame, scene);
  context.restore();
  drawScale(frame, scene);
  return frame;
}

/** In rows from the top. A bipolar chain that ends or breaks is followed by a gap. */
function rowPositions(traces) {
  const follows = traces.map((trace, i) => i > 0 && (trace.shaft ? trace.shaft === traces[i - 1].shaft : trace.name.split("-")[0] === traces[i - 1].name.split("-")[1]));
  const chained = follows.includes(true);
  let row = 0;
  return follows.map((follow, i) => (row += 1 + (i > 0 && ((chained && !follow) || traces[i].own) ? GROUP_GAP : 0)));
}

function drawGrid({ context, x, height, width }, { stay, startS, settings, colours }) {
  const onClock = settings.time === "clock" && stay.start;
  const phase = onClock ? (Date.parse(stay.start) % 1000) / 1000 : 0;
  const every = [1, 2, 5, 10, 30].find((step) => x(step) - x(0) >= 62) ?? 60;
  context.textAlign = "center";
  for (let second = Math.ceil(startS + phase); second - phase <= startS + settings.page; second++) {
    const at = Math.round(x(second - phase));
    fill(context, colours.line, 1, at, TOP, 1, height - TOP - BOTTOM + 4);
    if (second % every || at > width - 30) continue;
    context.fillStyle = colours.quiet;
    const text = onClock ? clockAt(stay.start, second - phase, stay.zone).slice(11) : elapsed(second);
    context.fillText(text, at, height - BOTTOM / 2 + 2);
  }
}

function drawUnrecorded({ context, x, height }, { stay, startS, settings, colours }) {
  const edges = stay.recorded.flat();
  edges.unshift(-Infinity);
  edges.push(Infinity);
  context.textAlign = "center";
  for (let i = 0; i < edges.length; i += 2) {
    const [from, to] = [x(Math.max(edges[i], startS)), x(Math.min(edges[i + 1], startS + settings.page))];
    if (to <= from) continue;
    fill(context, colours.page, 1, from, TOP, to - from, height);
    context.fillStyle = colours.quiet;
    if (to - from > 90) context.fillText("Not recorded", (from + to) / 2, height / 2);
  }
}

const inView = ({ marks, startS, settings }) =>
  marks.filter((mark) => (mark.offset > startS || mark.onset === startS) && mark.onset < startS + settings.page);

const LONG_KINDS = ["reviewed", "warning"]; // named above the page, and never shading it

function drawShades({ context, x, height, width, baselines, names, rowHeight }, scene) {
  const shade = ({ onset, offset, channels }, colour, alpha) => {
    const [from, to] = [Math.max(0, x(onset)), Math.min(width, x(offset))];
    const rows = (channels ?? []).filter((name) => names.includes(name)).map((name) => baselines[names.indexOf(name)]);
    const spare = Math.max(0, 24 - (to - from)); // a spike has no length
    for (const y of rows) fill(context, colour, 0.16, from - spare / 2, y - rowHeight / 2, to - from + spare, rowHeight);
    if (!rows.length) fill(context, colour, alpha, from, TOP, to - from, height);
    for (const edge of [from, to]) fill(context, colour, 0.7, Math.round(edge), TOP, 1, height);
  };
  for (const mark of inView(scene).filter(({ kind }) => !LONG_KINDS.includes(kind))) {
    shade(mark, scene.colours[mark.tone], mark.tone === "accent" ? 0.11 : 0.035);
  }
  if (scene.selection) shade(scene.selection, scene.colours.accent, 0.08);
  // Where B and E put an edge.
  fill(context, scene.colours.ink, 1, Math.round(x(scene.startS + scene.settings.page / 2)) - 1, height - BOTTOM - 6, 3, 6);
}

function drawMarkNames({ context, x, width }, scene) {
  let free = 0;
  context.textAlign = "left";
  const marks = inView(scene).sort((a, b) => a.onset - b.onset);
  for (const { onset, offset } of marks.filter(({ kind }) => kind === "reviewed")) {
    fill(context, scene.colours.good, 0.85, Math.max(LEFT, x(onset)), 0, Math.min(width, x(offset)) - Math.max(LEFT, x(onset)), 2);
  }
  for (const mark of marks.filter((each, at) => !LONG_KINDS.includes(each.kind) || marks.findIndex(({ kind }) => kind === each.kind) === at)) {
    const [from, to, colour] = [Math.max(LEFT, x(mark.onset)), Math.min(width, x(mark.offset)), scene.colours[mark.tone]];
    if (!LONG_KINDS.includes(mark.kind)) fill(context, colour, 0.85, from, mark.tone === "seizure" ? TOP - 5 : TOP - 2, to - from, 2);
    const [at, text] = [Math.max(from + 3, free), mark.text.slice(0, 60)];
    fill(context, scene.colours.surface, 0.85, at - 2, 2, context.measureText(text).width + 4, 12);
    context.fillStyle = colour;
    context.fillText(text, at, 8);
    free = at + context.measureText(text).width + 14;
  }
}

const inkOf = (trace, colours) => colours[trace.side || (trace.shaft ? "ink" : "midline")];

function drawName({ context, baselines }, trace, row, { colours, drivers }) {
  context.textAlign = "right";
  context.fillStyle = inkOf(trace, colours);
  const drives = [trace.name, ...(trace.contacts ?? [])].some((name) => drivers.includes(name));
  context.fillText(`${drives ? "● " : ""}${trace.label ?? trace.name}`, LEFT - 8, baselines[row], LEFT - 12);
}

function drawTrace({ context, x, baselines, pxPerUv }, trace, row, { colours, settings }) {
  // What is no EEG is drawn positive up, as its readers expect.
  const [factor, middle] = trace.own ? [-settings.pxPerMm / trace.own.gain, trace.own.middle] : [pxPerUv, 0];
  const [first, step] = [x(trace.start_s), x(trace.step_s) - x(0)];
  let penDown = false;
  context.beginPath();
  trace.values_uv.forEach((value, i) => {
    if (value !== null) context[penDown ? "lineTo" : "moveTo"](first + i * step, baselines[row] + (value - middle) * factor);
    penDown = value !== null;
  });
  context.strokeStyle = inkOf(trace, colours);
  context.lineWidth = 0.9;
  context.lineJoin = "bevel";
  context.stroke();
  if (!trace.own) return;
  fill(context, colours.surface, 0.85, LEFT + 1, baselines[row] + 4, context.measureText(trace.own.text).width + 6, 13);
  Object.assign(context, { fillStyle: colours.other, textAlign: "left" });
  context.fillText(trace.own.text, LEFT + 4, baselines[row] + 11);
}

function drawScale({ context, x, width, height, pxPerUv }, { colours }) {
  const microvolts = [2, 5, 10, 20, 50, 100, 200, 500, 1000, 2000, 5000, 10000].find((uv) => uv * Math.abs(pxPerUv) >= 30);
  const [tall, wide] = [microvolts * Math.abs(pxPerUv), x(1) - x(0)];
  const [right, bottom] = [width - RIGHT - 10, height - BOTTOM - 5];
  fill(context, colours.ink, 1, right, bottom - tall, 1.5, tall);
  fill(context, colours.ink, 1, right - wide, bottom, wide + 1.5, 1.5);
  const text = `${microvolts} µV, 1 s`;
  const length = context.measureText(text).width;
  fill(context, colours.surface, 0.85, right - length - 8, bottom - 16, length + 6, 14);
  context.textAlign = "right";
  context.fillStyle = colours.ink;
  context.fillText(text, right - 5, bottom - 8);
}
