// Makes and finds elements. Text only ever enters the page as text nodes.

/** @typedef {Record<string, string|number|boolean>} Attributes */

/** @type {(id: string) => HTMLElement} */
export const byId = (id) => /** @type {HTMLElement} */ (document.getElementById(id));

/** @type {(id: string) => HTMLInputElement} */
export const input = (id) => /** @type {HTMLInputElement} */ (byId(id));

/**
 * @template {Element} E
 * @param {E} element
 * @param {Attributes} attributes
 * @param {(Node|string)[]} children
 */
function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, `${value}`);
  element.append(...children);
  return element;
}

/** @type {(tag: string, attributes?: Attributes, ...children: (Node|string)[]) => HTMLElement} */
export const html = (tag, attributes = {}, ...children) => fill(document.createElement(tag), attributes, children);

/** @type {(tag: string, attributes?: Attributes, ...children: (Node|string)[]) => SVGElement} */
export const svg = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS('http://www.w3.org/2000/svg', tag), attributes, children);

/**
 * Replaces an element's children. The focus passes to the new element with the same id.
 * Equal children are left alone, since replacing one under a pressed button loses the click.
 * @param {Element} parent
 * @param {Element[]} children
 */
export function refill(parent, children) {
  if (children.length === parent.children.length && children.every((child, i) => child.isEqualNode(parent.children[i]))) return;
  const focused = parent.contains(document.activeElement) && document.activeElement?.id;
  parent.replaceChildren(...children);
  if (focused) document.getElementById(focused)?.focus({ preventScroll: true });
}

/** Shows a problem above the map, or with '' takes it away. @param {unknown} problem */
export function complain(problem) {
  byId('error').textContent = problem instanceof Error ? problem.message : `${problem}`;
  byId('error').hidden = !problem;
}

/** Does what the user asked for, and shows its error if it has one. @param {() => unknown} action */
export async function attempt(action) {
  complain('');
  try {
    await action();
  } catch (error) {
    complain(error);
  }
}

/** @type {(id: string, action: (event: SubmitEvent) => unknown) => void} */
export const onSubmit = (id, action) =>
  byId(id).addEventListener('submit', (event) => {
    event.preventDefault();
    attempt(() => action(event));
  });

/** @type {(n: number, one: string, many?: string) => string} */
export const count = (n, one, many = `${one}s`) => `${n.toLocaleString('en')} ${n === 1 ? one : many}`;

/** @type {(ms: number) => string} */
export const duration = (ms) => (ms >= 1000 ? `${(ms / 1000).toFixed(1)} s` : `${ms.toFixed(ms < 10 ? 1 : 0)} ms`);
