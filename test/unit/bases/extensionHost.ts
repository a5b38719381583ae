/** The extension host's side of the model: the files, what extensions are told of the editors, and the real tracker. */
import { setImmediate } from 'node:timers/promises';
import { BaseTracker, type Writer } from '../../../src/fsprovider/bases/baseTracker.ts';
import type { BaseDrive } from '../../../src/fsprovider/bases/needs.ts';
import { Database } from '../../../src/store/db/database.ts';
import { type BaseContent, Bases } from '../../../src/store/tables/bases.ts';

export interface Uri {
  readonly scheme: string;
  readonly name: string;
}

export interface ReportedEditor {
  readonly uri: Uri;
  readonly encoding: string;
  isDirty: boolean;
  text: string;
  getText(): string;
}

const editorBases = new Bases(new Database(':memory:', false));
let lastWindow = 0;

/** A text stands for its own hash. No two versions in a history have the same text. */
const contentOf = (text: string): BaseContent => ({ id: 'file', sha: text, size: text.length });

export class ExtensionHost {
  readonly files = new Map<string, string>();
  readonly editors = { text: new Map<Uri, ReportedEditor>(), opaque: new Map<Uri, ReportedEditor>() };
  now = 1;
  tracker: BaseTracker<Uri>;
  /** Keeps the stored bases of one history apart from those of the others. */
  private readonly window = String(++lastWindow);
  private diskReads = 0;

  readonly drive: BaseDrive = {
    editorBases,
    spec: {},
    storedBytes: async (sha) => {
      // Slower than any event, so that a save which did not wait for the tracker would overtake it.
      this.diskReads++;
      await setImmediate();
      this.diskReads--;
      return Buffer.from(sha);
    },
    find: async ([name = '']) => (this.files.has(name) ? { contentId: 'file' } : undefined),
    read: () => Promise.reject(new Error('Only a move between encrypted folders reads, and the model has none.')),
  };

  constructor() {
    this.tracker = this.newTracker();
  }

  read(uri: Uri): string | undefined {
    const text = this.files.get(uri.name);
    if (text !== undefined) this.tracker.read(uri, contentOf(text));
    return text;
  }

  /** `replaced` is what the file held. The save is a conflict unless that is its base. */
  async write(uri: Uri, text: string): Promise<Writer & { replaced: string | undefined }> {
    const writer = await this.tracker.writer(uri, Buffer.from(text));
    const replaced = this.files.get(uri.name);
    this.files.set(uri.name, text);
    writer.wrote(contentOf(text));
    return { ...writer, replaced };
  }

  delete(uri: Uri): void {
    if (this.files.delete(uri.name)) this.tracker.removed(uri, this);
  }

  async idle(): Promise<void> {
    do await setImmediate();
    while (this.diskReads > 0);
  }

  /** Only the files and the store are left. */
  restart(): void {
    this.editors.text.clear();
    this.editors.opaque.clear();
    this.tracker = this.newTracker();
  }

  private newTracker(): BaseTracker<Uri> {
    return new BaseTracker<Uri>({
      window: this.window,
      clock: { now: () => this.now },
      log: {
        warn(message) {
          throw new Error(message);
        },
      },
      isCloud: () => true,
      keyOf: ({ scheme, name }) => `${scheme}://${this.window}/${name}`,
      afterMove: (_uri, _from, to) => to,
      driveOf: () => this.drive,
      placeOf: async ({ name }) => ({ drive: this.drive, path: [name] }),
      textDocuments: () => [...this.editors.text.values()],
      opaqueEditors: () => [...this.editors.opaque.values()],
      decode: async (bytes) => Buffer.from(bytes).toString(),
    });
  }
}
