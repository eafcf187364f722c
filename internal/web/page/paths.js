// The first hops and paths between two ASes, and probes along them.

import * as api from './api.js';
import { attempt, byId, count, duration, html, input, onSubmit, refill } from './dom.js';
import { drawn, idOfPair } from './map.js';
import { mark, trace } from './marks.js';
import { fly } from './motion.js';
import { hops, spell } from './nodes.js';

/** @import {Ref} from './nodes.js' */

const hopMs = 450;
const flowRate = 100;
/** @type {{from: string, to: string}|null} */
let ends = null;
/** @type {api.Route[]} */
let routes = [];
/** The source and destination, once the node has answered. @type {number[]} */
let endASes = [];
/** The AS of a looking glass, which is the only source there. */
let self = 0;
/** The ASes that the last probe came to. @type {number[]} */
let probed = [];
let probing = new AbortController();
/** @type {() => Promise<void>} */
let redraw = async () => {};

/** The ASes that the map must hold to show the paths. */
export const pinned = () => [...endASes, ...probed, ...routes.flatMap((route) => route.path)];

/** A route stays in the region of its source. @param {api.Route} route */
const hopsOf = ({ path }) => hops(path.map((asn) => ({ asn, beside: path[0] })));

/** Lists the routes, and brings out those by some first hops. @type {(best: number[], shown?: number[]) => void} */
function list(best, shown = best) {
  trace('route', routes.filter((r) => shown.includes(r.first_hop)).flatMap(hopsOf));
  trace('spare', routes.flatMap(hopsOf));
  refill(byId('routes'), routes.map(({ first_hop: hop, path, backup, class: kind }) => {
    const button = html('button', { id: `route-${hop}`, class: 'card', 'aria-pressed': shown.includes(hop) },
      html('code', {}, path.join(' › ')),
      html('small', {}, [`first hop AS${hop}`, kind, backup && 'backup', best.includes(hop) && 'in use'].filter(Boolean).join(' · ')));
    button.addEventListener('click', () => list(best, [hop]));
    return html('li', {}, button);
  }));
}

/** @type {(text: string, bad?: boolean) => void} */
function verdict(text, bad = false) {
  byId('verdict').textContent = text;
  byId('verdict').className = bad ? 'bad' : 'note';
}

function clear() {
  ends = null;
  routes = [];
  list([]);
  mark('end', (endASes = []));
  verdict(`Pick ${self ? 'a destination' : 'two ASes'} to see first hops and paths.`);
  forgetProbe();
  explain();
  input('from').value = self ? `${self}` : '';
  input('to').value = '';
  byId('clear').hidden = true;
}

/** Asks the source's node again. */
export async function refresh() {
  const asked = ends;
  if (!asked) return;
  const answer = await api.routes(asked.from, asked.to).catch((/** @type {Error} */ error) => error);
  if (asked !== ends) return;
  if (answer instanceof Error) {
    routes = [];
    list([]);
    mark('end', (endASes = []));
    return verdict(answer.message, true);
  }
  const [{ asn, routes: found, best_hops: best, first_hops: all, reason }] = answer.destinations;
  routes = found;
  list(best);
  mark('end', (endASes = [answer.from, asn]));
  verdict(all.length ? `AS${answer.from} has ${count(all.length, 'first hop')} to AS${asn}.` : `No first hop: ${reason}`, !all.length);
}

/** Says why a path crosses a link that the map shows down. */
export function explain() {
  const dead = routes.flatMap(hopsOf).find((pair) => drawn.links.get(idOfPair(pair))?.fault === 'down');
  byId('stale').hidden = !dead;
  if (dead) byId('stale').textContent = `AS${routes[0].path[0]} has not been told of link ${dead.map((end) => end.asn).join('-')}. News stops at an AS that can go round it.`;
}

/** Takes the last probe's outcome away, once it may no longer hold. */
export function forgetProbe() {
  probing.abort();
  probed = [];
  trace('probed', []);
  byId('probed').hidden = true;
}

async function show() {
  ends = { from: input('from').value.trim(), to: input('to').value.trim() };
  byId('clear').hidden = false;
  forgetProbe();
  await refresh();
  await redraw();
  explain();
}

/** Returns the nodes of a probe's path, without its dead ends. @type {(probe: api.Probe, visited: Ref[]) => Ref[]} */
function wayOf({ path, steps, steps_cut }, visited) {
  if (steps_cut) return path.map((asn) => ({ asn }));
  const way = visited.slice(0, 1);
  steps.forEach((step, i) => (step.returned ? way.pop() : way.push(visited[i + 1])));
  return way;
}

async function probe() {
  if (!ends) return;
  const { signal } = (probing = new AbortController());
  const answer = await api.probe(ends.from, ends.to);
  if (signal.aborted) return;
  const { outcome, reason, at, rtt_ms, from, steps } = answer;
  const source = { asn: from, region: steps[0]?.border ? '' : steps[0]?.region };
  const visited = [source, ...steps.map(({ asn, region }) => ({ asn, region }))];
  const way = wayOf(answer, visited);
  const delivered = outcome === 'PROBE_OUTCOME_DELIVERED';
  const returns = steps.filter((step) => step.returned).length;
  const result = byId('probed');
  const passive = outcome === 'PROBE_OUTCOME_PASSIVE';
  if (delivered) result.textContent = `Probe delivered in ${duration(rtt_ms)} by ${spell(way)}${returns ? `, after ${count(returns, 'return')}` : ''}.`;
  else if (passive) result.textContent = `Probe got as far as it can: ${reason}`;
  else result.textContent = `Probe not delivered${at ? `, at AS${at}` : ''}: ${reason}`;
  result.className = delivered ? 'good' : passive ? 'note' : 'bad';
  trace('probed', hops(way));
  result.hidden = false;
  probed = visited.map((node) => node.asn);
  await redraw();
  for (const [a, b] of hops(visited)) await fly([{ from: a, to: b, kind: 'probe' }], hopMs, signal);
}

/** Takes an AS as the source or, if that is chosen, as the destination. @param {number} asn */
export async function pick(asn) {
  if (self || (input('from').value && !input('to').value)) {
    input('to').value = `${asn}`;
    return show();
  }
  clear();
  input('from').value = `${asn}`;
  mark('end', [asn]);
  verdict(`From AS${asn}. Now pick the destination.`);
}

/**
 * @param {number} only the AS of a looking glass, or 0
 * @param {() => Promise<void>} changed called when pinned() has changed
 */
export function start(only, changed) {
  self = only;
  redraw = changed;
  input('from').readOnly = self !== 0;
  clear();
  onSubmit('ends', async (event) => {
    await show();
    if (event.submitter?.id === 'probe') await probe();
    if (event.submitter?.id === 'start-flow' && ends) await api.step(`flow ${ends.from} ${ends.to} ${flowRate}`);
  });
  byId('clear').addEventListener('click', () => attempt(() => {
    clear();
    input('to').focus();
    return redraw();
  }));
}
