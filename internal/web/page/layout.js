// Places the ASes: a band for each tier, with the stubs in the lowest.

/** @import {AS, Link} from './api.js' */
/**
 * @typedef {{x: number, y: number}} Point
 * @typedef {Point & {width: number, band: number}} Place
 * @typedef {{name: string, top: number, height: number}} Band
 * @typedef {{places: Map<number, Place>, bands: Band[], width: number, height: number}} Layout
 */

export const pillHeight = 24;
const margin = 64;
const lineHeight = 38;
const sweeps = 8;

/** @type {(asn: number) => number} */
const pillWidth = (asn) => Math.max(34, 14 + 7.4 * `${asn}`.length);

/** @param {AS[]} ases */
function rowsOf(ases) {
  const rank = (/** @type {AS} */ as) => (as.stub ? Number.MAX_SAFE_INTEGER : as.tier);
  return [...new Set(ases.map(rank))].sort((a, b) => a - b).map((r) => ases.filter((as) => rank(as) === r));
}

/**
 * Sorts each row by the mean position of its members' neighbours, downwards and upwards by turns.
 * @param {AS[][]} rows
 * @param {Link[]} links
 */
function untangle(rows, links) {
  const all = new Map(rows.flatMap((row, level) => row.map((as, i) =>
    [as.asn, { level, at: (i + 0.5) / row.length, neighbours: /** @type {number[]} */ ([]) }])));
  const of = (/** @type {number} */ asn) => /** @type {NonNullable<ReturnType<typeof all.get>>} */ (all.get(asn));
  for (const { a, b, rel } of links) {
    if (rel === 'p2p') continue;
    of(a).neighbours.push(b);
    of(b).neighbours.push(a);
  }
  for (let sweep = 0; sweep <= sweeps; sweep++) {
    const direction = sweep % 2 ? -1 : 1;
    for (const row of direction > 0 ? rows : rows.toReversed()) {
      const pull = new Map(row.map(({ asn }) => {
        const { level, at, neighbours } = of(asn);
        const settled = neighbours.map(of).filter((n) => (level - n.level) * direction >= 0);
        // Two in one row meet halfway, or they would only change places.
        const wishes = settled.map((n) => (n.level === level ? (n.at + at) / 2 : n.at));
        return [asn, wishes.reduce((sum, wish) => sum + wish, at / 8) / (wishes.length + 1 / 8)];
      }));
      row.sort((p, q) => (pull.get(p.asn) ?? 0) - (pull.get(q.asn) ?? 0));
      row.forEach(({ asn }, i) => (of(asn).at = (i + 0.5) / row.length));
    }
  }
}

/**
 * A row that is too long for the width is staggered over several lines.
 * @param {AS[]} ases
 * @param {Link[]} links
 * @param {number} aspect the width of the stage over its height
 * @param {number} around an AS to put in the middle of its row, or 0
 * @returns {Layout}
 */
export function arrange(ases, links, aspect, around) {
  const rows = rowsOf(ases);
  untangle(rows, links);
  for (const row of rows) {
    const i = row.findIndex((as) => as.asn === around);
    if (i >= 0) row.splice(Math.floor(row.length / 2), 0, ...row.splice(i, 1));
  }
  const pitches = rows.map((row) => Math.max(...row.map((as) => pillWidth(as.asn))) + 12);
  const width = Math.max(Math.min(760, 500 * aspect), 135 * Math.sqrt(ases.length), Math.min(aspect, 2) * 92 * rows.length);
  const lines = rows.map((row, i) => Math.ceil((row.length * pitches[i]) / (width - 2 * margin)));
  const staggered = lines.reduce((sum, n) => sum + (n - 1) * lineHeight, 0);
  const room = Math.min(260, Math.max(84, (width / aspect - staggered) / rows.length));
  /** @type {Layout} */
  const layout = { places: new Map(), bands: [], width, height: 0 };
  rows.forEach((row, band) => {
    const top = layout.height;
    const height = room + (lines[band] - 1) * lineHeight;
    layout.bands.push({ name: row[0].stub ? 'Stubs' : `Tier ${row[0].tier}`, top, height });
    row.forEach(({ asn }, i) => layout.places.set(asn, {
      x: margin + ((width - 2 * margin) * (i + 0.5)) / row.length,
      y: top + room / 2 + (i % lines[band]) * lineHeight,
      width: pillWidth(asn),
      band,
    }));
    layout.height += height;
  });
  return layout;
}
