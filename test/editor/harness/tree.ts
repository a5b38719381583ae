import type { Locator, Page } from 'playwright-core';
import { happensSoon, type Text, waitFor } from './waiting.ts';

export interface Row {
  /** The labels from the top of the tree down to this row, joined by `/`. */
  path: string;
  description: string;
  /** What a screen reader says, with decorations' tooltips. */
  spoken: string;
  /** The letter or symbol of a file decoration. */
  badge: string;
  index: number;
}

function readRows(elements: Element[]): Row[] {
  const indexOf = (element: Element): number => Number(element.getAttribute('data-index'));
  const labels: string[] = [];
  return elements
    .sort((a, b) => indexOf(a) - indexOf(b))
    .map((element) => {
      const label = element.querySelector('.monaco-icon-label');
      const badge = label ? getComputedStyle(label, '::after').content : '';
      labels.length = Number(element.getAttribute('aria-level') ?? 1) - 1;
      labels.push((element.querySelector('.label-name') ?? element).textContent ?? '');
      return {
        path: labels.join('/'),
        description: element.querySelector('.label-description')?.textContent ?? '',
        spoken: [element, label].map((part) => part?.getAttribute('aria-label') ?? '').join(' '),
        badge: /^"(.*)"$/.exec(badge)?.[1] ?? '',
        index: indexOf(element),
      };
    });
}

export const exactly = (label: Text): RegExp =>
  typeof label === 'string'
    ? new RegExp(`^\\s*${label.replace(/[^\w ]/g, (sign) => (sign < '\x7f' ? `\\${sign}` : sign))}\\s*$`)
    : label;

/** Chooses from the context menu that is opening. Further labels lead through submenus. */
export async function chooseFromMenu(page: Page, labels: Text[]): Promise<void> {
  for (const [depth, label] of labels.entries()) {
    const menu = page.locator('.monaco-menu').nth(depth);
    await menu
      .locator('.action-label', { hasText: exactly(label) })
      .first()
      .hover();
    // A menu ignores clicks in its first moments, but never the keyboard.
    await menu
      .locator('.action-item.focused .action-label', { hasText: exactly(label) })
      .first()
      .waitFor();
    await page.keyboard.press('Enter');
  }
}

/** The Explorer or any other tree view. The editor draws only the rows that fit, so keep trees under about 25 rows. */
export class Tree {
  readonly locate: () => Locator;

  constructor(locate: () => Locator) {
    this.locate = locate;
  }

  rows(): Promise<Row[]> {
    return this.locate().locator('.monaco-list-rows > .monaco-list-row').evaluateAll(readRows);
  }

  async paths(): Promise<string[]> {
    return (await this.rows()).map((row) => row.path);
  }

  /** Expands the row's parents and waits for it. */
  async row(path: string): Promise<Locator> {
    const isOnTheWay = (row: Row): boolean => row.path === path || path.startsWith(`${row.path}/`);
    const at = (row: Row): Locator => this.locate().locator(`.monaco-list-rows > [data-index="${row.index}"]`);
    const look = async (): Promise<Row[]> => {
      const rows = await this.rows();
      const deepest = rows.findLast(isOnTheWay);
      if (deepest && deepest.path !== path) await this.#unfold(at(deepest));
      return rows;
    };
    return at(await waitFor(`the row "${path}"`, look, (rows) => rows.find((row) => row.path === path)));
  }

  async #unfold(row: Locator): Promise<void> {
    const twistie = row.locator('.monaco-tl-twistie.collapsed');
    await twistie.evaluateAll((all) => all.forEach((one) => (one as HTMLElement).click()));
  }

  async expand(path: string): Promise<void> {
    await this.#unfold(await this.row(path));
  }

  async click(path: string): Promise<void> {
    await (await this.row(path)).click();
  }

  /** Right-clicks the row and chooses an entry; further labels lead through submenus. */
  async menu(path: string, ...labels: Text[]): Promise<void> {
    await (await this.row(path)).click({ button: 'right' });
    await chooseFromMenu(this.locate().page(), labels);
  }

  /** The entries of the row's context menu, or of the submenu that the labels lead to. */
  async menuEntries(path: string, ...labels: Text[]): Promise<string[]> {
    await this.menu(path, ...labels);
    const page = this.locate().page();
    const entries = page.locator('.monaco-menu').nth(labels.length).locator('.action-label:not(.separator)');
    await entries.first().waitFor();
    const texts = await entries.allTextContents();
    for (let depth = 0; depth <= labels.length; depth++) await page.keyboard.press('Escape');
    return texts;
  }

  /** Presses one of the icons that show in a row under the pointer. */
  async action(path: string, label: Text): Promise<void> {
    // A row that is redrawn or shifted leaves the pointer, and its icons hide again. A hidden icon has no role.
    const press = async () => {
      const row = await this.row(path);
      await row.hover();
      return row.getByRole('button', { name: label }).evaluateAll((icons) => {
        (icons[0] as HTMLElement | undefined)?.click();
        return icons.length > 0;
      });
    };
    await waitFor(`the icon "${label}" in the row "${path}"`, press, Boolean);
  }
}

export class Explorer extends Tree {
  /** Opens the file in an editor that stays, and waits for its tab. */
  async open(path: string): Promise<void> {
    await (await this.row(path)).dblclick();
    const name = JSON.stringify(path.split('/').pop());
    await this.locate()
      .page()
      .locator(`.editor-group-container.active .tab.active[data-resource-name=${name}]`)
      .waitFor();
  }

  /** Types a name into the box that New File, New Folder or Rename opened. */
  async enterName(name: string): Promise<void> {
    const box = this.locate().locator('.monaco-inputbox input');
    await box.fill(name);
    await box.press('Enter');
  }

  /** `folder` is `''` for the top of a single-folder workspace. */
  async create(kind: 'File' | 'Folder', folder: string, name: string): Promise<void> {
    if (folder) {
      await this.menu(folder, `New ${kind}...`);
    } else {
      const list = this.locate().locator('.monaco-list');
      const { height } = (await list.boundingBox())!;
      await list.click({ button: 'right', position: { x: 40, y: height - 8 } });
      await chooseFromMenu(list.page(), [`New ${kind}...`]);
    }
    await this.enterName(name);
  }

  async rename(path: string, name: string): Promise<void> {
    const box = this.locate().locator('.monaco-inputbox input');
    const isEditing = async () =>
      (await box.evaluateAll((all) => all.map((one: any) => one.value)))[0] === path.split('/').pop();
    // If the Explorer redraws just then, the menu meets another row, or the box closes again.
    const openBox = async () => {
      await this.menu(path, 'Rename...');
      if (await happensSoon(isEditing)) return true;
      await this.locate().page().keyboard.press('Escape');
      return false;
    };
    await waitFor(`the box that renames "${path}"`, openBox, Boolean);
    await this.enterName(name);
  }

  /** By Cut and Paste. */
  async move(path: string, folder: string): Promise<void> {
    // If the Explorer redraws just then, the menu meets another row, and this one is not cut.
    const cut = async () => {
      await this.menu(path, 'Cut');
      return happensSoon(async () => (await (await this.row(path)).locator('.explorer-item.cut').count()) > 0);
    };
    await waitFor(`"${path}" to be cut`, cut, Boolean);
    await this.menu(folder, 'Paste');
  }

  /** Confirms the editor's question too. */
  async delete(path: string): Promise<void> {
    const dialog = this.locate().page().locator('.monaco-dialog-box');
    // If the Explorer redraws just then, the menu meets another row, and the question is about that one.
    const ask = async () => {
      await this.menu(path, /^Delete/);
      if ((await dialog.innerText()).includes(path.split('/').pop()!)) return true;
      await dialog.getByRole('button', { name: 'Cancel' }).click();
      return false;
    };
    await waitFor(`the question about deleting "${path}"`, ask, Boolean);
    await dialog.getByRole('button', { name: /^(Delete|Move to)/ }).click();
  }
}
