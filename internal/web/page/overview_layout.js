// Places every node of a large graph: a band for each tier and a column for each region, filled so that the customers
// of one provider lie together, in the order of the providers.

import { bandName } from './layout.js';
import { homes, keyOf } from './nodes.js';

/** @import {Overview} from './api.js' */
/** @import {Band, Column} from './layout.js' */
/**
 * A Dot has a cell of pitchX by pitchY to itself.
 * @typedef {{key: string, asn: number, name: string, region: string, away: boolean, degree: number, rank: number,
 *   provider?: Dot, customers: Dot[], x: number, y: number, pitchX: number, pitchY: number}} Dot
 * @typedef {{dots: Dot[], byKey: Map<string, Dot>, bands: Band[], columns: Column[], width: number, height: number}} Field
 */

const width = 900;
const lowestTier = 5;
const stubs = lowestTier + 1;

/** Returns a region's dots, each provider just before its customers. @type {(o: Overview, name: string, ases: number[]) => Dot[]} */
function dotsOf(o, name, ases) {
  const index = new Map(o.asns.map((asn, i) => [asn, i]));
  const at = (/** @type {number} */ asn) => index.get(asn) ?? 0;
  /** @type {Map<number, Dot>} */
  const dots = new Map(ases.map((asn) => [asn, {
    key: keyOf({ asn, region: name }), asn, name: o.names?.[at(asn)] ?? '', region: name, away: !!name && homes.get(asn) !== name,
    degree: o.degrees[at(asn)], rank: Math.min(o.tiers[at(asn)], lowestTier) || stubs, customers: [], x: 0, y: 0, pitchX: 0, pitchY: 0,
  }]));
  for (const dot of dots.values()) {
    dot.provider = dot.rank > 1 ? dots.get(o.providers[at(dot.asn)]) : undefined;
    dot.provider?.customers.push(dot);
  }
  // A set, since providers within a cluster may form a circle. Those come last.
  /** @type {Set<Dot>} */
  const order = new Set();
  const roots = [...dots.values()].filter((dot) => !dot.provider).sort((p, q) => q.rank - p.rank || p.degree - q.degree);
  for (const stack = [...dots.values(), ...roots]; stack.length > 0;) {
    const dot = /** @type {Dot} */ (stack.pop());
    if (order.has(dot)) continue;
    order.add(dot);
    for (const customer of dot.customers) stack.push(customer);
  }
  return [...order];
}

/** Shares a length out by weights. @type {(start: number, length: number, weights: number[]) => number[][]} */
function share(start, length, weights) {
  const unit = length / weights.reduce((sum, weight) => sum + weight, 0);
  return weights.map((weight) => [(start += weight * unit) - weight * unit, weight * unit]);
}

/** Fills a box with cells about twice as wide as tall. @type {(dots: Dot[], x: number, y: number, w: number, h: number) => void} */
function fill(dots, x, y, w, h) {
  const lines = dots.length * 46 <= w ? 1 : Math.ceil(Math.sqrt((2.2 * dots.length * h) / w));
  const [pitchX, pitchY] = [w / Math.ceil(dots.length / lines), h / lines];
  dots.forEach((dot, i) => Object.assign(dot, {
    x: x + pitchX * (Math.floor(i / lines) + (lines === 1 ? 0.5 : 0.25 + (i % lines % 2) / 2)),
    y: y + pitchY * ((i % lines) + 0.5), pitchX, pitchY,
  }));
}

/** @type {(o: Overview, aspect: number, guessed: boolean) => Field} */
export function spread(o, aspect, guessed) {
  o.homes?.forEach((home, i) => homes.set(o.asns[i], home));
  const groups = (o.regions ?? [{ name: '', ases: o.asns }]).map(({ name, ases }) => ({ name, dots: dotsOf(o, name, ases) }));
  const dots = groups.flatMap((group) => group.dots);
  const rows = [...Map.groupBy(dots, (dot) => dot.rank)].sort(([p], [q]) => p - q);
  const [height, header] = [width / aspect, o.regions ? 26 : 0];
  const bands = share(header, height - header, rows.map(([, row]) => row.length ** 0.3 + 4)).map(([top, tall], i) => {
    const [rank] = rows[i];
    return { name: rank === lowestTier ? `Tier ${rank} and below` : bandName(rank, rank === stubs, guessed), top, height: tall };
  });
  const columns = share(16, width - 32, groups.map((group) => group.dots.length ** 0.5))
    .map(([left, wide], i) => ({ name: groups[i].name, left, width: wide }));
  columns.forEach((column, c) => bands.forEach((band, b) => {
    const held = groups[c].dots.filter((dot) => dot.rank === rows[b][0]);
    fill(held, column.left + 10, band.top + 24, column.width - 20, Math.max(1, band.height - 31));
  }));
  return { dots: dots.sort((p, q) => q.degree - p.degree), byKey: new Map(dots.map((dot) => [dot.key, dot])), bands, columns, width, height };
}
