// Draws a picture in full, with the marks that others put on it.

import { arrowAt, curveOf, pathOf, pointAt } from './curve.js';
import { byId, count, refill, svg } from './dom.js';
import { arrange, captionOf, pillHeight } from './layout.js';
import { marks, onMarked, traces } from './marks.js';
import { expand, keyOf, linkId } from './nodes.js';
import * as viewport from './viewport.js';

/** @import {Picture} from './api.js' */
/** @import {Curve} from './curve.js' */
/** @import {Layout, Place} from './layout.js' */
/** @import {Edge, Node, Ref} from './nodes.js' */

/** What is on the map now. */
export const drawn = {
  /** By key. @type {Map<string, Node>} */ nodes: new Map(),
  /** By the id of their element. @type {Map<string, Edge>} */ links: new Map(),
  /** @type {Layout} */ layout: { places: new Map(), bands: [], columns: [], width: 1, height: 1 },
};

/** From the link's a to its b. @type {Map<string, Curve>} */
let curves = new Map();
let shape = '';
let content = '';

/** @type {(key: string) => Place} */
export const placeOf = (key) => /** @type {Place} */ (drawn.layout.places.get(key));

/** @type {(pair: Ref[]) => string} */
export const idOfPair = ([a, b]) => linkId(keyOf(a), keyOf(b));

/** @type {(edge: Edge) => string} */
const idOf = ({ a, b }) => linkId(a.key, b.key);

/** Returns the course from one node to another, if their link is on the map. @type {(from: Ref, to: Ref) => Curve|undefined} */
export function course(from, to) {
  const id = idOfPair([from, to]);
  const curve = curves.get(id);
  return !curve || drawn.links.get(id)?.a.key === keyOf(from) ? curve : [curve[3], curve[2], curve[1], curve[0]];
}

const relations = { p2c: 'is the provider of', p2p: 'peers with', p2patt: 'is a sibling of', p2pbkup: 'is a backup for' };
const signs = { down: 'M-3.5-3.5l7 7m0-7l-7 7', drained: 'M-2.5-3.5v7m5 0v-7', impaired: 'M0-4.5v4m0 4.5v.1' };

/** @param {Edge} edge */
function drawLink(edge) {
  const { a, b, rel, fault, border } = edge;
  const curve = /** @type {Curve} */ (curves.get(idOf(edge)));
  const d = pathOf(curve);
  const orphan = a.crashed || b.crashed;
  const what = border ? `Border link from AS${a.asn}@${a.region} to AS${b.asn}@${b.region}` : `AS${a.asn} ${relations[rel]} AS${b.asn}`;
  const kind = border ? `border ${rel === 'p2p' ? 'private' : ''}` : rel;
  const group = svg('g', { id: idOf(edge), class: `link ${kind} ${fault} ${orphan ? 'orphan' : ''}`, role: 'button', tabindex: -1 },
    svg('title', {}, `${what} (${rel}): ${fault || (orphan ? 'an end has crashed' : 'up')}`),
    svg('path', { class: 'reach', d }),
    svg('path', { class: 'line', d }));
  if (kind === 'p2patt') group.append(svg('path', { class: 'core', d }));
  if (kind === 'p2c') group.append(svg('path', { class: 'arrow', d: 'M0 0l-8 3.2v-6.4z', transform: arrowAt(curve, placeOf(b.key)) }));
  const { x, y } = pointAt(curve, 0.5);
  if (fault) {
    group.append(svg('g', { transform: `translate(${x} ${y})` },
      svg('circle', { class: 'plate', r: 9.5 }), svg('path', { class: 'sign', d: signs[fault] })));
  } else if (border) {
    group.append(svg('path', { class: 'gate', d: 'M0-5l5 5l-5 5l-5-5z', transform: `translate(${x} ${y})` }));
  }
  return group;
}

/** @param {Node} node */
function drawNode(node) {
  const { key, asn, passive, bgp, crashed, away } = node;
  const { x, y, width } = placeOf(key);
  /** @type {(name: string, gap: number) => SVGElement} */
  const pill = (name, gap) => svg('rect', {
    class: name, x: -width / 2 - gap, y: -pillHeight / 2 - gap,
    width: width + 2 * gap, height: pillHeight + 2 * gap, rx: (bgp ? 2 : pillHeight / 2) + gap,
  });
  const group = svg('g', {
    id: `as-${key}`, class: `as ${bgp ? 'bgp' : passive ? 'passive' : ''} ${crashed ? 'crashed' : ''} ${away ? 'away' : ''}`,
    transform: `translate(${x} ${y})`, role: 'button', tabindex: -1,
  }, svg('title'), pill('halo', 4.5), pill('body', 0), svg('text', { class: 'number', 'aria-hidden': true }, `${asn}`));
  const caption = captionOf(node);
  if (caption) group.append(svg('text', { class: 'caption', y: pillHeight / 2 + 10, 'aria-hidden': true }, caption));
  return group;
}

/** @param {Layout} layout */
function drawGround({ bands, columns, width, height }) {
  refill(byId('bands'), bands.flatMap(({ name, top, height: tall }) => [
    svg('rect', { x: 12, y: top + 3, width: width - 24, height: tall - 6, rx: 10 }),
    svg('text', { x: 24, y: top + 23 }, name),
  ]));
  refill(byId('regions'), columns.filter((column) => column.name).flatMap(({ name, left, width: wide }) => [
    svg('rect', { x: left + 5, y: 2, width: wide - 10, height: height - 4, rx: 12 }),
    svg('text', { x: left + wide / 2, y: 21 }, name),
  ]));
}

/** @param {Picture} picture */
export function draw(picture) {
  const { nodes, edges } = expand(picture);
  drawn.nodes = new Map(nodes.map((node) => [node.key, node]));
  drawn.links = new Map(edges.map((edge) => [idOf(edge), edge]));
  const newShape = [innerWidth, innerHeight, picture.around, picture.tier1_guessed,
    nodes.map((n) => [n.key, n.region, n.tier]), edges.map((e) => e.a.key + e.rel + e.b.key)].join(' ');
  // Focus and marks change the elements, so refill cannot tell that they are the same.
  const newContent = newShape + JSON.stringify([picture.ases, edges.map((edge) => edge.fault)]);
  if (content === newContent) return;
  content = newContent;
  if (shape !== newShape) {
    shape = newShape;
    drawn.layout = arrange(nodes, edges, viewport.aspect(), picture);
    curves = new Map(edges.map((edge) => [idOf(edge), curveOf(placeOf(edge.a.key), placeOf(edge.b.key), drawn.layout)]));
    viewport.frame(drawn.layout);
    drawGround(drawn.layout);
  }
  // A link with a fault lies on top, where it can be seen and clicked.
  refill(byId('links'), edges.toSorted((l, m) => l.fault.length - m.fault.length || +m.border - +l.border).map(drawLink));
  refill(byId('ases'), nodes.map(drawNode));
  byId('map').classList.toggle('busy', edges.length > 60);
  if (!byId('map').querySelector('[tabindex="0"]')) byId('ases').firstElementChild?.setAttribute('tabindex', '0');
  paint();
}

/** Empties the drawing, to make way for the overview. */
export function erase() {
  shape = content = '';
  curves = new Map();
  drawn.nodes = new Map();
  drawn.links = new Map();
  for (const layer of byId('map').children) layer.replaceChildren();
}

function paintMarks() {
  const keys = new Map([...marks].map(([name, refs]) => [name, new Set(refs.map(keyOf))]));
  for (const { key, asn, name, region, home, away, degree, passive, bgp, crashed } of drawn.nodes.values()) {
    const element = byId(`as-${key}`);
    for (const [mark, members] of keys) element.classList.toggle(mark, members.has(key));
    const words = [`AS${asn}${name && ` (${name})`}`, region && (away ? `present in ${region} from ${home}` : `at home in ${home}`),
      degree && count(degree, 'link'), bgp ? 'runs BGP' : passive && 'passive', crashed && 'crashed',
      keys.get('noticed')?.has(key) && 'saw it itself', keys.get('told')?.has(key) && 'told'];
    element.children[0].textContent = words.filter(Boolean).join(', ');
  }
}

function paintTraces() {
  const probed = new Set(traces.get('probed')?.map(idOfPair));
  refill(byId('traces'), [...traces].flatMap(([name, pairs]) => {
    const courses = new Map(pairs.map((pair) => [idOfPair(pair), course(pair[0], pair[1])]));
    // The probe's trace takes the place of a path's.
    if (name === 'spare' || name === 'route') for (const id of probed) courses.delete(id);
    return [...courses].flatMap(([id, curve]) => (curve ? [svg('path', { class: `trace ${name}`, d: pathOf(curve), 'data-link': id })] : []));
  }));
}

function paint() {
  paintMarks();
  paintTraces();
}

onMarked(paint);
