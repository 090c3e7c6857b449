// Small helpers for the page. Text only ever enters it through `textContent`.

/** @typedef {"neutral" | "good" | "caution" | "bad"} Level */

/**
 * @param {string} selector
 * @param {ParentNode} [within]
 * @returns {HTMLElement}
 */
export function find(selector, within = document) {
  const element = within.querySelector(selector);
  if (!(element instanceof HTMLElement)) throw new Error(`the page has no ${selector}`);
  return element;
}

/**
 * Leaves unchanged text alone, so that it can be selected and a click on it is not lost.
 * @param {HTMLElement} element
 * @param {string} text
 * @param {Level} [level]
 */
export function show(element, text, level) {
  if (element.textContent !== text) element.textContent = text;
  if (level) element.dataset.level = level;
}

/**
 * @param {HTMLElement} form
 * @param {string} name
 */
export function input(form, name) {
  return /** @type {HTMLInputElement} */ (find(`[name=${name}]`, form));
}

/**
 * Seconds as m:ss, or h:mm:ss.
 * @param {number} seconds
 */
export function clock(seconds) {
  const whole = Math.max(0, Math.floor(seconds));
  const [h, m, s] = [Math.floor(whole / 3600), Math.floor(whole / 60) % 60, whole % 60];
  const pad = (/** @type {number} */ n) => String(n).padStart(2, "0");
  return h > 0 ? `${h}:${pad(m)}:${pad(s)}` : `${m}:${pad(s)}`;
}
