// Places the nodes: a band for each tier, with the stubs in the lowest, and a column for each region.

/** @import {Picture} from './api.js' */
/** @import {Edge, Node} from './nodes.js' */
/**
 * @typedef {{x: number, y: number}} Point
 * @typedef {Point & {width: number, band: number, column: number}} Place
 * @typedef {{name: string, top: number, height: number}} Band
 * @typedef {{name: string, left: number, width: number}} Column
 * @typedef {{places: Map<string, Place>, bands: Band[], columns: Column[], width: number, height: number}} Layout
 */

export const pillHeight = 24;
const sweeps = 8;
const maxCaption = 14;

/** @type {(node: Node) => number} */
const pillWidth = ({ asn }) => Math.max(34, 14 + 7.4 * `${asn}`.length);

/** @type {(node: Node) => number} */
const rankOf = ({ stub, tier }) => (stub ? Number.MAX_SAFE_INTEGER : tier);

/** @type {(tier: number, stub: boolean, guessed: boolean) => string} */
export const bandName = (tier, stub, guessed) => (stub ? 'Stubs' : `Tier ${tier}${tier === 1 && guessed ? ', guessed' : ''}`);

/** @type {(name: string) => string} */
export const shorten = (name) => ([...name].length > maxCaption ? `${[...name].slice(0, maxCaption - 1).join('')}…` : name);

/** The words under a node. @type {(node: Node) => string} */
export const captionOf = ({ name, away, home, bgp }) => shorten(away ? `from ${home}` : name || (bgp ? 'BGP' : ''));

/**
 * Sorts each row by the mean position of its members' neighbours, downwards and upwards by turns.
 * @param {Node[][]} rows
 * @param {Edge[]} links those within the rows
 */
function untangle(rows, links) {
  const all = new Map(rows.flatMap((row, level) => row.map((as, i) =>
    [as.key, { level, at: (i + 0.5) / row.length, neighbours: /** @type {string[]} */ ([]) }])));
  const of = (/** @type {string} */ key) => /** @type {NonNullable<ReturnType<typeof all.get>>} */ (all.get(key));
  for (const { a, b, rel } of links) {
    if (rel === 'p2p') continue;
    of(a.key).neighbours.push(b.key);
    of(b.key).neighbours.push(a.key);
  }
  for (let sweep = 0; sweep <= sweeps; sweep++) {
    const direction = sweep % 2 ? -1 : 1;
    for (const row of direction > 0 ? rows : rows.toReversed()) {
      const pull = new Map(row.map(({ key }) => {
        const { level, at, neighbours } = of(key);
        const settled = neighbours.map(of).filter((n) => (level - n.level) * direction >= 0);
        // Two in one row meet halfway, or they would only change places.
        const wishes = settled.map((n) => (n.level === level ? (n.at + at) / 2 : n.at));
        return [key, wishes.reduce((sum, wish) => sum + wish, at / 8) / (wishes.length + 1 / 8)];
      }));
      row.sort((p, q) => (pull.get(p.key) ?? 0) - (pull.get(q.key) ?? 0));
      row.forEach(({ key }, i) => (of(key).at = (i + 0.5) / row.length));
    }
  }
}

/** Returns the rows of one region, some of which may be empty. @type {(nodes: Node[], edges: Edge[], ranks: number[], around: number) => Node[][]} */
function rowsOf(nodes, edges, ranks, around) {
  const rows = ranks.map((rank) => nodes.filter((node) => rankOf(node) === rank));
  untangle(rows, edges.filter(({ a, border }) => !border && a.region === nodes[0].region));
  for (const row of rows) {
    const i = row.findIndex((node) => node.asn === around);
    if (i >= 0) row.splice(Math.floor(row.length / 2), 0, ...row.splice(i, 1));
  }
  return rows;
}

/** The width that a row needs on one line. @type {(row: Node[]) => number} */
const lengthOf = (row) => row.length * Math.max(0, ...row.map((node) => Math.max(pillWidth(node), 5.6 * captionOf(node).length) + 12));

/**
 * A row that is too long for its column is staggered over several lines. The picture's centre is in the middle of its row.
 * @param {Node[]} nodes
 * @param {Edge[]} edges
 * @param {number} aspect the width of the stage over its height
 * @param {Picture} picture
 * @returns {Layout}
 */
export function arrange(nodes, edges, aspect, { around, tier1_guessed }) {
  const ranks = [...new Set(nodes.map(rankOf))].sort((a, b) => a - b);
  const groups = [...Map.groupBy(nodes, (node) => node.region)].map(([name, held]) => ({ name, rows: rowsOf(held, edges, ranks, around) }));
  const [header, left, right, padding] = groups[0].name ? [30, 78, 14, 12] : [0, 64, 64, 0];
  const lineHeight = nodes.some(captionOf) ? 46 : 38;
  const weights = groups.map(({ rows }) => Math.max(...rows.map(lengthOf)) ** 0.7);
  const total = weights.reduce((sum, weight) => sum + weight, 0);
  const width = Math.max(Math.min(760, 500 * aspect), 135 * Math.sqrt(nodes.length), Math.min(aspect, 2) * 92 * ranks.length,
    left + right + (110 * total) / Math.min(...weights));
  /** @type {Layout} */
  const layout = { places: new Map(), bands: [], columns: [], width, height: header };
  groups.forEach(({ name }, c) => {
    const last = layout.columns.at(-1);
    layout.columns.push({ name, left: last ? last.left + last.width : left, width: ((width - left - right) * weights[c]) / total });
  });
  const linesOf = (/** @type {number} */ c, /** @type {number} */ band) =>
    Math.min(groups[c].rows[band].length, Math.ceil(lengthOf(groups[c].rows[band]) / (layout.columns[c].width - 2 * padding)));
  const lines = ranks.map((_, band) => Math.max(...groups.map((_, c) => linesOf(c, band))));
  const staggered = lines.reduce((sum, n) => sum + (n - 1) * lineHeight, 0);
  const room = Math.min(260, Math.max(84, (width / aspect - header - staggered) / ranks.length));
  ranks.forEach((rank, band) => {
    const top = layout.height;
    const height = room + (lines[band] - 1) * lineHeight;
    layout.bands.push({ name: bandName(rank, rank === Number.MAX_SAFE_INTEGER, tier1_guessed), top, height });
    layout.columns.forEach((column, c) => {
      const [row, own] = [groups[c].rows[band], linesOf(c, band)];
      row.forEach((node, i) => layout.places.set(node.key, {
        x: column.left + padding + ((column.width - 2 * padding) * (i + 0.5)) / row.length,
        y: top + room / 2 + ((i % own) + (lines[band] - own) / 2) * lineHeight,
        width: pillWidth(node),
        band,
        column: c,
      }));
    });
    layout.height += height;
  });
  return layout;
}
