// Follows the server, and joins the parts of the page.

import * as api from './api.js';
import { focusAS, listen } from './controls.js';
import { attempt, byId, complain, count, input, onSubmit } from './dom.js';
import * as flows from './flows.js';
import { draw, erase } from './map.js';
import { mark } from './marks.js';
import { keyOf } from './nodes.js';
import * as overview from './overview.js';
import * as paths from './paths.js';
import { replay, reset } from './replay.js';
import { list } from './timeline.js';

/** @import {Edge, Node} from './nodes.js' */

const hints = {
  fail: 'Click a link or an AS to fail it, and again to repair it.',
  pick: 'Click a source, then a destination.',
  explore: 'Click an AS to see its neighbourhood.',
};

/** @type {api.Picture} */
let picture;
/** @type {api.Summary[]} */
let entries = [];
/** The entry on the map. @type {api.Detail|null} */
let selected = null;
/** The centre that the user chose, if the graph is too large to draw whole. With none, the overview is shown. */
let around = '';
let drawings = 0;

/** @type {(ms: number) => Promise<void>} */
const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

const mode = () => /** @type {keyof hints} */ (/** @type {HTMLInputElement} */ (byId('modes').querySelector(':checked')).value);

const inOverview = () => picture.around !== 0 && !around;

function hint() {
  byId('hint').textContent = inOverview() ? 'Scroll to zoom in. Click an AS to open its neighbourhood.'
    : picture.self && mode() === 'pick' ? 'Click a destination.' : hints[mode()];
}

function facts() {
  const { region, sequence, total_ases, total_links, total_regions, total_borders, faults } = picture;
  const down = (faults ?? []).filter((f) => f.fault === 'down');
  const borders = down.filter((f) => f.a_region).length;
  byId('facts').textContent = [
    region, `graph ${sequence}`, count(total_ases, 'AS', 'ASes'), count(total_links, 'link'),
    total_regions && count(total_regions, 'region'), total_borders && count(total_borders, 'border link'),
    around && `showing ${picture.ases.length} around AS${picture.around}`,
  ].filter(Boolean).join(' · ');
  byId('failed').textContent = [
    down.length - borders && `${count(down.length - borders, 'link')} down`, borders && `${count(borders, 'border link')} down`,
  ].filter(Boolean).join(' · ');
}

function render() {
  const whole = inOverview();
  byId('modes').hidden = whole;
  byId('to-overview').hidden = !around;
  byId('mode-explore').hidden = !picture.around;
  byId('legend-passive').hidden = whole || !picture.ases.some((as) => as.passive && !as.bgp);
  byId('legend-bgp').hidden = whole || !picture.ases.some((as) => as.bgp);
  byId('legend-border').hidden = byId('legend-away').hidden = !picture.regions;
  document.body.classList.toggle('whole', whole);
  hint();
  facts();
  if (whole) {
    erase();
    overview.show(picture);
  } else {
    overview.hide();
    draw(picture);
  }
  mark('centre', [picture.self, picture.around]);
}

async function redraw() {
  const turn = ++drawings;
  const next = await api.picture(around, [...flows.pinned(), ...paths.pinned(), ...(selected?.noticed ?? []), ...(selected?.heard ?? [])]);
  if (turn !== drawings) return;
  // A looking glass opens on its own AS.
  if (!next.around) around = '';
  else if (!picture && next.self) around = `${next.self}`;
  if (next.around && !around) await overview.load(next);
  if (turn !== drawings) return;
  picture = next;
  render();
}

/** Goes to the neighbourhood of an AS, or with '' to the overview. @param {number|''} centre */
function visit(centre) {
  around = `${centre}`;
  return redraw();
}

/** Puts an entry on the map. @type {(entry: api.Summary, moving?: boolean) => Promise<void>} */
async function select(entry, moving = true) {
  const detail = await api.entry(entry.id);
  selected = detail;
  listEntries();
  await redraw();
  if (selected !== detail) return;
  if (detail.running) reset(detail.title, 'Waiting for the nodes to notice and settle…');
  else replay(detail, picture, moving);
}

function listEntries() {
  list(entries, selected?.id ?? 0, (entry) => attempt(() => select(entry)));
}

/** @param {Node} as */
function clickAS({ asn, crashed }) {
  mark('found', []);
  if (mode() === 'pick') return paths.pick(asn);
  if (mode() === 'explore') return visit(asn);
  return api.step(`${crashed ? 'start' : 'crash'} ${asn}`);
}

/** @param {Edge} link */
async function clickLink({ a, b, rel, fault, border }) {
  if (mode() !== 'fail') return;
  if (fault === 'drained') throw new Error(`Link ${a.asn}-${b.asn} is drained: run the undrain step that matches its drain.`);
  const [plain, regional] = [`${a.asn} ${b.asn}`, `${a.asn}@${a.region} ${b.asn}@${b.region}`];
  if (!fault || !border) return api.step(`${fault ? 'up' : 'down'} ${border ? regional : plain}`);
  await api.step(`up ${regional}`);
  // A private peering is also a link of the graph, and may have been failed as that.
  const { faults } = await api.picture(around, []);
  if (rel === 'p2p' && faults?.some((f) => f.a === a.asn && f.b === b.asn)) await api.step(`up ${plain}`);
}

async function search() {
  const asn = await api.find(input('search-as').value.trim());
  await visit(asn);
  mark('found', [asn]);
  if (document.getElementById(`as-${keyOf({ asn })}`)) focusAS(keyOf({ asn }));
}

/** @param {api.Listing} listing */
function start({ lab, control, flows: carries }) {
  byId('start-flow').hidden = byId('stop-flows').hidden = !control || !carries;
  for (const id of ['mode-fail', 'probe', 'legend-probe', 'step']) byId(id).hidden = !control;
  byId('save').hidden = !lab;
  byId('access').hidden = control;
  byId('access').textContent = lab ? 'Read-only: the address lacks the lab’s key' : `Looking glass of AS${picture.self}`;
  if (!lab) byId('untold').textContent = 'not seen from here';
  if (control) /** @type {HTMLInputElement} */ (byId('mode-fail').firstElementChild).checked = true;
  byId('outcome').textContent = control ? 'Fail a link, and watch who is told.' : 'Events are replayed here as they happen.';
  hint();
  paths.start(picture.self, redraw);
  listen({ as: (as) => attempt(() => clickAS(as)), link: (link) => attempt(() => clickLink(link)) });
  overview.listen((asn) => attempt(() => visit(asn)));
  byId('to-overview').addEventListener('click', () => attempt(() => visit('')));
  byId('stop-flows').addEventListener('click', () => attempt(api.stopFlows));
  byId('modes').addEventListener('change', hint);
  byId('replay').addEventListener('click', () => {
    if (!selected) return;
    byId(`entry-${selected.id}`)?.focus();
    replay(selected, picture, true);
  });
  addEventListener('resize', render);
  onSubmit('search', search);
  onSubmit('step', async () => {
    await api.step(input('step-text').value);
    input('step-text').value = '';
  });
}

/** Shows what has changed, and replays the newest entry. @type {(listing: api.Listing, moving: boolean) => Promise<void>} */
async function update(listing, moving) {
  const newest = listing.entries.at(-1);
  const changed = JSON.stringify(newest) !== JSON.stringify(entries.at(-1));
  entries = listing.entries;
  // If the server has gone, the main loop says so.
  if (listing.flows) flows.follow(redraw).catch((error) => error instanceof TypeError || complain(error));
  listEntries();
  if (changed) paths.forgetProbe();
  await paths.refresh();
  await (newest && changed ? select(newest, moving) : redraw());
  paths.explain();
}

/** @type {number|null} */
let revision = null;
for (let started = false, lost = false; ; await pause(lost ? 2000 : 100)) {
  try {
    const listing = await api.timeline(revision);
    if (!started) {
      await redraw();
      start(listing);
      started = true;
    }
    await update(listing, revision !== null);
    if (lost) complain('');
    [revision, lost] = [listing.revision, false];
  } catch (error) {
    complain(error instanceof TypeError ? 'No answer from the lab or node. Trying again…' : error);
    // A new graph may have dropped the centre.
    [revision, lost, around, entries] = [null, true, '', []];
  }
}
