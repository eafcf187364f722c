// Paints the overview on a canvas, which unlike SVG copes with the whole Internet.

import { byId } from './dom.js';
import { shorten } from './layout.js';
import { marks, traces } from './marks.js';
import { endsOf, keyOf } from './nodes.js';
import * as viewport from './viewport.js';

/** @import {Picture} from './api.js' */
/** @import {Ref} from './nodes.js' */
/** @import {Dot, Field} from './overview_layout.js' */

const canvas = /** @type {HTMLCanvasElement} */ (byId('overview'));
const pen = /** @type {CanvasRenderingContext2D} */ (canvas.getContext('2d'));
const maxWires = 1200;
/** The most ASes that get a label although their cell is too small for one. */
const maxLandmarks = 45;
/** The colour, width and opacity of each trace. */
const strokes = /** @type {const} */ ({
  former: ['flow', 4, 0.25], probed: ['good', 6, 0.6], spare: ['path', 3, 0.2], news: ['news', 1.5, 0.5],
  route: ['path', 4, 0.7], flow: ['flow', 3, 1], returned: ['ink', 3, 1],
});

/** @type {Record<string, string>} */
let colours = {};
let view = viewport.transform();
const xOf = (/** @type {number} */ x) => x * view.scale + view.x;
const yOf = (/** @type {number} */ y) => y * view.scale + view.y;

/** A canvas cannot read the style sheet's variables, so an element resolves them. */
function readColours() {
  const names = ['ground', 'panel', 'rule', 'ink', 'faint', 'wire', 'path', 'news', 'told', 'bad', 'good', 'flow'];
  colours = Object.fromEntries(names.map((name) => {
    canvas.style.color = `var(--${name})`;
    return [name, getComputedStyle(canvas).color];
  }));
}

/** @type {(words: string, x: number, y: number, colour: string, font: string, align?: CanvasTextAlign) => void} */
function write(words, x, y, colour, font, align = 'center') {
  Object.assign(pen, { font: `${font} system-ui, sans-serif`, fillStyle: colour, textAlign: align, textBaseline: 'middle' });
  pen.fillText(words, x, y);
}

/** @type {(x: number, y: number, w: number, h: number, r: number, fill: string, stroke?: string, width?: number) => void} */
function box(x, y, w, h, r, fill, stroke, width = 1.2) {
  pen.beginPath();
  pen.roundRect(x, y, w, h, r);
  Object.assign(pen, { fillStyle: fill, strokeStyle: stroke ?? fill, lineWidth: width });
  pen.fill();
  pen.stroke();
}

/** @type {(pairs: (Dot|undefined)[][], colour: string, width: number, opacity: number) => void} */
function wires(pairs, colour, width, opacity) {
  pen.beginPath();
  for (const [p, q] of pairs) {
    if (!p || !q) continue;
    pen.moveTo(xOf(p.x), yOf(p.y));
    pen.lineTo(xOf(q.x), yOf(q.y));
  }
  Object.assign(pen, { strokeStyle: colour, lineWidth: width, globalAlpha: opacity, lineCap: 'round' });
  pen.stroke();
  pen.globalAlpha = 1;
}

/** @type {(dots: Dot[], colour: string, grow?: number) => void} */
function spots(dots, colour, grow = 0) {
  pen.fillStyle = colour;
  for (const { x, y, pitchX, pitchY, degree } of dots) {
    const r = grow + Math.max(0.4, Math.min(0.4 * view.scale * Math.min(pitchX, pitchY), 1.4 + 0.6 * Math.log2(degree + 1)));
    if (r < 1) {
      pen.fillRect(xOf(x) - r, yOf(y) - r, 2 * r, 2 * r);
      continue;
    }
    pen.beginPath();
    pen.arc(xOf(x), yOf(y), r, 0, 2 * Math.PI);
    pen.fill();
  }
}

/** @type {(dot: Dot) => number} */
const labelWidth = (dot) => 10 + 7 * `${dot.asn}`.length;

/** @type {(dot: Dot) => boolean} */
const roomy = (dot) => dot.pitchX * view.scale >= 46 && (dot.rank === 1 || dot.pitchY * view.scale >= 19);

/** Picks, from candidates in order of merit, some whose labels do not meet. @type {(candidates: Dot[]) => Dot[]} */
function landmarks(candidates) {
  /** @type {Dot[]} */
  const chosen = [];
  for (const dot of candidates) {
    const meets = (/** @type {Dot} */ o) => Math.abs(o.x - dot.x) * view.scale < 70 && Math.abs(o.y - dot.y) * view.scale < 30;
    if (!chosen.some(meets) && chosen.push(dot) === maxLandmarks) break;
  }
  return chosen;
}

/** @type {(dot: Dot, fill: string, ink: string, edge?: string) => void} */
function label(dot, fill, ink, edge) {
  const [x, y, w] = [xOf(dot.x), yOf(dot.y), labelWidth(dot)];
  box(x - w / 2, y - 8, w, 16, 8, fill, edge ?? colours.faint, edge ? 2.5 : 1);
  write(`${dot.asn}`, x, y + 0.5, ink, '600 10.5px');
  if (dot.pitchX * view.scale >= 84 && dot.pitchY * view.scale >= 32) write(shorten(dot.name), x, y + 16, colours.faint, '9.5px');
}

/** @type {(field: Field) => void} */
function paintGround({ bands, columns, width, height }) {
  const { scale } = view;
  for (const band of bands) box(xOf(12), yOf(band.top + 2), (width - 24) * scale, (band.height - 4) * scale, 10, colours.panel);
  for (const { name, left, width: wide } of columns) {
    if (name) box(xOf(left + 3), yOf(2), (wide - 6) * scale, (height - 3) * scale, 12, 'transparent', colours.wire);
  }
}

/** The titles stay in view while any of their band or column is. @type {(field: Field) => void} */
function paintTitles({ bands, columns }) {
  const [wide, header] = [canvas.clientWidth, columns[0].name ? 22 : 0];
  for (const { name, top, height } of bands) {
    const [x, y] = [Math.max(xOf(26), 12), Math.max(yOf(top + 2) + 10, header + 10)];
    if (y > yOf(top + height) - 8) continue;
    pen.font = '600 10.5px system-ui, sans-serif';
    box(x - 3, y - 7, pen.measureText(name.toUpperCase()).width + 6, 14, 3, colours.panel);
    write(name.toUpperCase(), x, y, colours.faint, '600 10.5px', 'left');
  }
  for (const { name, left, width } of columns) {
    const [from, to] = [Math.max(0, xOf(left)), Math.min(wide, xOf(left + width))];
    if (to - from > 40) write(name, (from + to) / 2, Math.max(yOf(0), 0) + 15, colours.ink, '600 13px');
  }
}

/** @type {(p: Dot, q: Dot, colour: string) => void} */
function cross(p, q, colour) {
  const [x, y] = [xOf((p.x + q.x) / 2), yOf((p.y + q.y) / 2)];
  box(x - 7, y - 7, 14, 14, 7, colours.ground, colour, 1.5);
  write(colour === colours.bad ? '×' : '!', x, y, colour, '700 13px');
}

/**
 * Returns the number of dots in view.
 * @param {Field} field
 * @param {Picture} picture gives the faults
 * @param {Dot|undefined} hovered
 */
export function paint(field, picture, hovered) {
  const [wide, tall] = [canvas.clientWidth, canvas.clientHeight];
  [canvas.width, canvas.height, view] = [wide * devicePixelRatio, tall * devicePixelRatio, viewport.transform()];
  pen.scale(devicePixelRatio, devicePixelRatio);
  readColours();
  paintGround(field);

  const dotOf = (/** @type {Ref} */ ref) => field.byKey.get(keyOf(ref));
  const dotsOf = (/** @type {Ref[]} */ refs) => refs.flatMap((ref) => dotOf(ref) ?? []);
  const inView = (/** @type {Dot} */ { x, y }) => xOf(x) > 0 && xOf(x) < wide && yOf(y) > 0 && yOf(y) < tall;
  const visible = field.dots.filter(inView);
  // Links are drawn for whole bands, from the top down, while they are few enough to follow.
  let room = maxWires;
  for (const [, row] of [...Map.groupBy(visible, (dot) => dot.rank)].sort(([p], [q]) => p - q)) {
    room -= row.length;
    if (room >= 0) wires(row.map((dot) => [dot, dot.provider]), colours.wire, 0.7, Math.min(0.5, 4.5 / Math.sqrt(row.length)));
  }
  spots(visible.filter((dot) => !dot.away), colours.faint);
  spots(visible.filter((dot) => dot.away), colours.wire);

  const told = new Set(dotsOf(marks.get('told') ?? []));
  const crashed = new Set(visible.filter((dot) => picture.crashed?.includes(dot.asn)));
  for (const [name, pairs] of traces) {
    const [colour, width, opacity] = strokes[name];
    wires(pairs.map(dotsOf), colours[colour], width, opacity);
  }
  spots([...told], colours.news, 0.8);
  spots([...crashed], colours.bad, 1.5);
  if (hovered) wires([hovered.provider, ...hovered.customers].map((dot) => [hovered, dot]), colours.ink, 0.8, 0.6);
  // A link of the graph is drawn in the first region that holds both its ends.
  const faults = (picture.faults ?? []).flatMap((f) => {
    const copies = f.a_region ? [endsOf(f)] : field.columns.map(({ name }) => endsOf({ ...f, a_region: name, b_region: name }));
    const ends = copies.map(dotsOf).find((found) => found.length === 2 && (f.a_region || found[0].region === found[1].region));
    return ends ? [{ ends, colour: f.fault === 'down' ? colours.bad : colours.news }] : [];
  });
  for (const { ends, colour } of faults) wires([ends], colour, 2, 1);

  paintTitles(field);
  const ends = dotsOf(marks.get('end') ?? []);
  const onPaths = /** @type {const} */ (['flow', 'probed', 'route']).flatMap((name) => traces.get(name)?.flatMap(dotsOf) ?? []);
  const notable = [...ends, ...onPaths, ...crashed, ...faults.flatMap((f) => f.ends)].filter(inView);
  const hubs = visible.filter((dot) => dot.customers.length > 0).slice(0, 10 * maxLandmarks);
  for (const dot of new Set([...visible.filter(roomy), ...landmarks([...notable, ...hubs].filter((d) => !roomy(d)))])) {
    const [fill, ink] = crashed.has(dot) ? [colours.bad, colours.ground] : told.has(dot) ? [colours.told, '#2b1c00']
      : dot.away ? [colours.rule, colours.faint] : [colours.ground, colours.ink];
    label(dot, fill, ink, ends.includes(dot) ? colours.path : undefined);
  }
  for (const { ends: [p, q], colour } of faults) cross(p, q, colour);
  if (hovered) label(hovered, colours.ink, colours.ground);
  return visible.length;
}
