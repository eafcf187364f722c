// Follows the server, and joins the parts of the page.

import * as api from './api.js';
import { focusAS, listen } from './controls.js';
import { attempt, byId, complain, count, input, onSubmit } from './dom.js';
import { draw, mark } from './map.js';
import * as paths from './paths.js';
import { replay, reset } from './replay.js';
import { list } from './timeline.js';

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
/** The centre that the user chose, if the graph is too large to draw whole. */
let around = '';
let drawings = 0;

/** @type {(ms: number) => Promise<void>} */
const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

const mode = () => /** @type {keyof hints} */ (/** @type {HTMLInputElement} */ (byId('modes').querySelector(':checked')).value);

function hint() {
  byId('hint').textContent = picture.self && mode() === 'pick' ? 'Click a destination.' : hints[mode()];
}

async function redraw(centre = around) {
  const turn = ++drawings;
  const next = await api.picture(centre, [...paths.pinned(), ...(selected?.noticed ?? []), ...(selected?.heard ?? [])]);
  around = centre && next.around ? `${next.around}` : '';
  if (turn !== drawings) return;
  draw((picture = next));
  mark('centre', [picture.self, picture.around]);
  byId('facts').textContent = [
    picture.region, `graph ${picture.sequence}`, count(picture.total_ases, 'AS', 'ASes'), count(picture.total_links, 'link'),
    picture.around && `showing ${picture.ases.length} around AS${picture.around}`,
  ].filter(Boolean).join(' · ');
  byId('mode-explore').hidden = !picture.around;
  byId('legend-passive').hidden = !picture.ases.some((as) => as.passive && !as.bgp);
  byId('legend-bgp').hidden = !picture.ases.some((as) => as.bgp);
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

/** @param {api.AS} as */
function clickAS({ asn, crashed }) {
  mark('found', []);
  if (mode() === 'pick') return paths.pick(asn);
  if (mode() === 'explore') return redraw(`${asn}`);
  return api.step(`${crashed ? 'start' : 'crash'} ${asn}`);
}

/** @param {api.Link} link */
async function clickLink({ a, b, fault }) {
  if (mode() !== 'fail') return;
  if (fault === 'drained') throw new Error(`Link ${a}-${b} is drained: run the undrain step that matches its drain.`);
  await api.step(`${fault ? 'up' : 'down'} ${a} ${b}`);
}

async function search() {
  const text = input('search-as').value.trim();
  await redraw(text);
  // The server has accepted the text, so it is a number or asdot.
  const asn = text.replace(/^as/i, '').split('.').reduce((high, low) => high * 65536 + Number(low), 0);
  mark('found', [asn]);
  focusAS(asn);
}

/** @param {api.Listing} listing */
function start({ lab, control }) {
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
  byId('modes').addEventListener('change', hint);
  byId('replay').addEventListener('click', () => {
    if (!selected) return;
    byId(`entry-${selected.id}`)?.focus();
    replay(selected, picture, true);
  });
  addEventListener('resize', () => draw(picture));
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
