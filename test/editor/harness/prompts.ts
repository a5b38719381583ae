import type { Locator } from 'playwright-core';
import { tryClick } from './pointer.ts';
import { exactly } from './tree.ts';
import { matches, type Text, tidy, waitFor } from './waiting.ts';

interface Item {
  label: string;
  description: string;
  /** All that the row shows: label, description and detail. */
  text: string;
  index: number;
}

/** The quick pick or input box at the top of the window. */
export class QuickInput {
  readonly locate: () => Locator;

  constructor(locate: () => Locator) {
    this.locate = locate;
  }

  get box(): Locator {
    return this.locate().locator('.quick-input-box input');
  }

  /** The labels that show, top first. */
  async labels(): Promise<string[]> {
    return (await this.items()).map((item) => item.label);
  }

  async items(): Promise<Item[]> {
    const rows = await this.locate()
      .locator('.monaco-list-row:visible')
      .evaluateAll((all) =>
        (all as HTMLElement[]).map((row) => ({
          label: row.querySelector('.label-name')?.textContent ?? '',
          description: row.querySelector('.label-description')?.textContent ?? '',
          text: row.innerText,
          index: Number(row.dataset.index),
        })),
      );
    return rows
      .map((row) => ({ ...row, label: tidy(row.label), text: tidy(row.text) }))
      .sort((a, b) => a.index - b.index);
  }

  /** All that shows, the placeholder and any validation message included. Empty while it is closed. */
  async text(): Promise<string> {
    if (!(await this.locate().isVisible())) return '';
    return tidy(`${(await this.box.getAttribute('placeholder')) ?? ''} ${await this.locate().innerText()}`);
  }

  /** Waits for the step whose title, prompt or placeholder has this text. */
  async shows(text: Text): Promise<void> {
    await waitFor(
      `a prompt with ${text}`,
      () => this.text(),
      (seen) => matches(seen, text),
    );
  }

  async type(text: string): Promise<void> {
    await this.box.fill(text);
  }

  /** Answers an input box. In a chain of prompts, pass `step` so that the answer cannot land in the one before. */
  async enter(text: string, step?: Text): Promise<void> {
    if (step) await this.shows(step);
    await this.type(text);
    await this.box.press('Enter');
  }

  /** Answers the editor's own file dialog. */
  async saveAs(file: string, title: Text): Promise<void> {
    await this.shows(title);
    await waitFor(
      'a suggested name',
      () => this.box.inputValue(),
      (value) => /\.\w+$/.test(value),
    );
    await this.type(file);
    await this.confirmFileDialog();
  }

  /** The editor's own file dialog ignores OK while it lists a folder. */
  async confirmFileDialog(): Promise<void> {
    const ok = this.locate().getByRole('button', { name: 'OK', exact: true });
    const confirm = async (): Promise<string> => {
      if (!(await ok.isVisible())) return 'closed';
      await tryClick(ok, 'OK');
      return this.text();
    };
    await waitFor('the file dialog to close', confirm, (seen) => seen === 'closed');
  }

  /** Waits for the item and clicks it. A string must be the whole label, icons aside. */
  async pick(label: Text): Promise<void> {
    const attempt = async (): Promise<true | string[]> => (await this.tryPick(label)) || this.labels();
    await waitFor(`the item ${label}`, attempt, (seen) => seen === true);
  }

  /** False if the item does not show, or gave way to another as it was clicked. */
  async tryPick(label: Text): Promise<boolean> {
    const item = (await this.items()).find((one) => exactly(label).test(one.label));
    return item !== undefined && this.#tryClick(item);
  }

  /** As `pick`, for items that are told apart by their description. */
  async pickDescribed(description: RegExp): Promise<void> {
    const attempt = async (): Promise<true | Item[]> => {
      const items = await this.items();
      const item = items.find((one) => description.test(one.description));
      return (item !== undefined && (await this.#tryClick(item))) || items;
    };
    await waitFor(`the item described as ${description}`, attempt, (seen) => seen === true);
  }

  #tryClick({ index, label }: Item): Promise<boolean> {
    return tryClick(this.locate().locator(`.monaco-list-row[data-index="${index}"]:visible`), label);
  }

  /** Presses a button in the title bar or beside the box, such as Back or OK. */
  async press(button: Text): Promise<void> {
    await this.locate().getByRole('button', { name: button }).first().click();
  }

  async cancel(): Promise<void> {
    await this.box.press('Escape');
  }
}

/** A notification or a modal dialog. */
export interface Message {
  text: string;
  buttons: string[];
  press(button: Text): Promise<void>;
}

/** Reads them all at one moment, since they come and go. */
export async function messagesOf(all: Locator, part: string): Promise<(Omit<Message, 'press'> & { start: string })[]> {
  const messages = await all.evaluateAll((elements, selector) => {
    const textsIn = (one: Element, what: string) => [...one.querySelectorAll(what)].map((it) => it.textContent);
    return elements.map((one) => ({ parts: textsIn(one, selector), buttons: textsIn(one, '.monaco-button') }));
  }, part);
  return messages.map(({ parts, buttons }) => ({
    text: tidy(parts.join(' ')),
    start: parts[0] ?? '',
    buttons: buttons.map(tidy),
  }));
}

/** Waits for the one of `all` whose `part` has the text. */
export async function messageAmong(all: Locator, part: string, wanted: Text): Promise<Message> {
  const read = () => messagesOf(all, part);
  const isWanted = ({ text }: { text: string }): boolean => matches(text, wanted);
  const press = async (button: Text): Promise<void> => {
    const isButton = (label: string): boolean => exactly(button).test(label);
    const attempt = async (): Promise<unknown> => {
      const messages = await read();
      const message = messages.find((one) => isWanted(one) && one.buttons.some(isButton));
      if (!message) return messages;
      // By its words, which stay with it while others come and go around it.
      const target = all.filter({ hasText: message.start }).locator('.monaco-button', { hasText: exactly(button) });
      return (await tryClick(target, message.buttons.find(isButton)!)) || messages;
    };
    await waitFor(`the button ${button} of a message with ${wanted}`, attempt, (seen) => seen === true);
  };
  return { ...(await waitFor(`a message with ${wanted}`, read, (messages) => messages.find(isWanted))), press };
}
