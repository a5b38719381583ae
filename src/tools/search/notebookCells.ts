import { findNodeAtLocation, type Node, parseTree } from 'jsonc-parser/lib/esm/main.js';

/** What lies at an offset of the file. */
const [OUTSIDE, IN_CELL, IN_ESCAPE] = [0, 1, 2];

/**
 * Where the cells' text is in a Jupyter notebook's file. A word in a cell can also be a key of the JSON, or turn up in the
 * Base64 of a picture, and replacing it there would break the notebook.
 */
export class NotebookCells {
  private readonly places: Uint8Array;

  private constructor(text: string, strings: readonly Node[]) {
    this.places = new Uint8Array(text.length + 1);
    for (const { offset, length } of strings) {
      this.places.fill(IN_CELL, offset + 1, offset + length);
      for (const { 0: escape, index } of text.slice(offset, offset + length).matchAll(/\\(?:u.{4}|.)/g))
        this.places.fill(IN_ESCAPE, offset + index + 1, offset + index + escape.length);
    }
  }

  /** Undefined if the text is not a notebook. The name cannot tell, since those from Colab often have no extension. */
  static of(text: string): NotebookCells | undefined {
    const root = /^\s*\{/.test(text) && text.includes('"nbformat"') ? parseTree(text) : undefined;
    const cells = root && findNodeAtLocation(root, ['nbformat']) && findNodeAtLocation(root, ['cells']);
    if (!cells) return undefined;
    const sources = (cells.children ?? []).flatMap((cell) => findNodeAtLocation(cell, ['source']) ?? []);
    // A source is one string, or a list of lines.
    const strings = sources.flatMap((source) => source.children ?? source).filter(({ type }) => type === 'string');
    return new NotebookCells(text, strings);
  }

  /** Whether the range lies in one string of a cell's text, and splits no escape such as `\n`. */
  contain(start: number, end: number): boolean {
    const { places } = this;
    return places[start] === IN_CELL && places[end] === IN_CELL && !places.subarray(start, end).includes(OUTSIDE);
  }
}

/** Whether the text can stand between the quotes of a JSON string as it is. */
export function fitsInJsonString(text: string): boolean {
  try {
    JSON.parse(`"${text}"`);
    return true;
  } catch {
    return false;
  }
}
