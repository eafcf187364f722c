// The server's API and the shapes of its answers. Go writes an empty list as null.

/**
 * @typedef {''|'down'|'drained'|'impaired'} Fault
 * @typedef {{asn: number, name: string, home: string, tier: number, stub: boolean, degree: number, passive: boolean,
 *   bgp: boolean, crashed: boolean}} AS
 * @typedef {{a: number, b: number, rel: 'p2c'|'p2p'|'p2patt'|'p2pbkup', fault: Fault}} Link
 * @typedef {{a: number, a_region: string, b: number, b_region: string, fault: Fault}} Border
 * @typedef {{name: string, ases: number[]}} Region
 * @typedef {{region: string, sequence: number, total_ases: number, total_links: number, total_regions: number,
 *   total_borders: number, tier1_guessed: boolean, self: number, around: number, ases: AS[], links: Link[]|null,
 *   regions: Region[]|null, borders: Border[]|null, faults: Border[]|null, crashed: number[]|null}} Picture
 * @typedef {{sequence: number, asns: number[], tiers: number[], degrees: number[], providers: number[],
 *   names: string[]|null, homes: string[]|null, regions: Region[]|null}} Overview
 * @typedef {{asn: number, region: string}} Stop
 * @typedef {{step: string, from: number, to: number, sent: number, arrived: number, missing: number, longest_gap_ms: number,
 *   silent_ms: number, traced: boolean, ways: {path: Stop[], datagrams: number}[]|null, returns: Stop[][]|null,
 *   drop: {at: Stop, reason: string}|null}} Flow
 * @typedef {{id: number, time: string, title: string, running: boolean, packets: number, updates: number, told: number,
 *   settle_ms: number, failures: string[]|null}} Summary
 * @typedef {{from: number, to: number, region: string, wave: number, at_ms: number, down: number, up: number, records: number}} Message
 * @typedef {Summary & {noticed: number[]|null, heard: number[]|null, messages: Message[]|null, omitted: number,
 *   undisturbed: number, noticed_in: Record<string, number[]>|null, heard_in: Record<string, number[]>|null}} Detail
 * @typedef {{revision: number, entries: Summary[], lab: boolean, control: boolean, flows: boolean}} Listing
 * @typedef {{first_hop: number, class: string, backup: boolean, path: number[]}} Route
 * @typedef {{asn: number, first_hops: number[], best_hops: number[], routes: Route[], reason: string}} Destination
 * @typedef {{outcome: string, reason: string, at: number, rtt_ms: number, from: number, path: number[],
 *   steps: {asn: number, region: string, border: boolean, returned: boolean}[], steps_cut: boolean}} Probe
 */

// The key leaves the address bar, where a screenshot or a bookmark would give it away.
const given = new URLSearchParams(location.hash.slice(1)).get('key');
if (given) {
  sessionStorage.setItem('key', encodeURIComponent(given));
  history.replaceState(null, '', location.pathname);
}
addEventListener('hashchange', () => location.reload());

/**
 * @param {string} path
 * @param {Record<string, string>} [query]
 * @param {RequestInit} [options]
 */
async function call(path, query = {}, options = {}) {
  const key = sessionStorage.getItem('key');
  const response = await fetch(`api/${path}?${new URLSearchParams(query)}`, {
    ...options,
    headers: key ? { Authorization: `Bearer ${key}` } : {},
  });
  if (!response.ok) throw new Error((await response.text()).trim());
  return response.json();
}

/** Waits for a revision other than the given one. @type {(after: number|null) => Promise<Listing>} */
export const timeline = (after) => call('timeline', after === null ? {} : { after: `${after}` });

/** @type {(id: number) => Promise<Detail>} */
export const entry = (id) => call(`timeline/${id}`);

/** @type {(around: string, pinned: number[]) => Promise<Picture>} */
export const picture = (around, pinned) => call('picture', { around, with: [...new Set(pinned)].slice(0, 200).join(' ') });

/** @type {(from: string, to: string) => Promise<{from: number, destinations: Destination[]}>} */
export const routes = (from, to) => call('routes', { from, to });

/** @type {(from: string, to: string) => Promise<Probe>} */
export const probe = (from, to) => call('probe', { from, to }, { method: 'POST' });

/** Returns once the lab has settled. @type {(line: string) => Promise<unknown>} */
export const step = (line) => call('step', {}, { method: 'POST', body: line });

/** @type {() => Promise<Overview>} */
export const overview = () => call('overview');

/** Returns the AS with a number or a name. @type {(text: string) => Promise<number>} */
export const find = async (text) => (await call('find', { text })).asn;

/** @type {() => Promise<Flow[]>} */
export const flows = async () => (await call('flows')).flows;

/** @type {() => Promise<unknown>} */
export const stopFlows = () => call('flows/stop', {}, { method: 'POST' });
