/**
 * Clicks on things that move. A list gives a row's element to another row when rows come or go, and toasts shift each
 * other, so a click can meet something else than what was found a moment before. Such a click is kept from the editor.
 */
import type { Locator } from 'playwright-core';

export type Click = 'click' | 'dblclick' | 'contextmenu';

/** Runs in the page. Finds the point to click, and until the click has arrived, stops any that meets something else. */
function aim([target]: Element[], { label, click }: { label: string; click: Click }) {
  const tidy = (text = ''): string => text.replace(/\s+/g, ' ').trim();
  const isWanted = (met: unknown): boolean =>
    met instanceof Node &&
    target!.contains(met) &&
    tidy((target!.querySelector('.label-name') ?? target!).textContent) === tidy(label);
  const middle = () => {
    const { left, top, width, height } = target!.getBoundingClientRect();
    const point = { x: left + width / 2, y: top + height / 2 };
    return isWanted(document.elementFromPoint(point.x, point.y)) ? point : undefined;
  };
  if (!target) return undefined;
  if (!middle()) target.scrollIntoView({ block: 'nearest' });
  const point = middle();
  if (!point) return undefined;

  const guard = new AbortController();
  let hasHit = false;
  const judge = (event: Event): void => {
    if (!event.isTrusted) return;
    if (!isWanted(event.target)) {
      event.preventDefault();
      event.stopImmediatePropagation();
    } else if (event.type === click) {
      hasHit = true;
      guard.abort();
    }
  };
  for (const type of ['pointerdown', 'mousedown', 'pointerup', 'mouseup', 'click', 'dblclick', 'contextmenu'])
    window.addEventListener(type, judge, { capture: true, signal: guard.signal });
  (window as any).hasMissed = () => (guard.abort(), delete (window as any).hasMissed, !hasHit);
  return point;
}

/** Clicks the element with the mouse, if it still has this label. False if it has not, or is gone or covered. */
export async function tryClick(target: Locator, label: string, click: Click = 'click'): Promise<boolean> {
  const page = target.page();
  const point = await target.evaluateAll(aim, { label, click });
  if (!point) {
    // What covers it may be a tooltip, which stays for as long as the pointer does.
    await page.mouse.move(0, 0);
    return false;
  }
  const button = click === 'contextmenu' ? 'right' : 'left';
  await page.mouse.click(point.x, point.y, { button, clickCount: click === 'dblclick' ? 2 : 1 });
  // A click that hits may reload or close the window.
  return !(await page.evaluate(() => (window as any).hasMissed?.()).catch(() => false));
}

/** Moves the mouse onto the element. Unlike `hover`, it does not wait for one that is gone, and then gives false. */
export async function pointAt(target: Locator): Promise<boolean> {
  const point = await target.evaluateAll(([element]) => {
    element?.scrollIntoView({ block: 'nearest' });
    const box = element?.getBoundingClientRect();
    return box && { x: box.left + box.width / 2, y: box.top + box.height / 2 };
  });
  if (point) await target.page().mouse.move(point.x, point.y);
  return point !== undefined;
}
