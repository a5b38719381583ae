/**
 * A model of VS Code with one file, which can be open as a text and as a notebook.
 *
 * The window and the extension host exchange messages. Each direction keeps its order, and a message arrives only at a
 * `deliver` or `settle` step. So events are late, the user types while a load or a save is under way, and other
 * extensions, which call the file system directly, overtake both.
 */
import type { EditorKind } from '../../../src/fsprovider/bases/needs.ts';
import { ExtensionHost, type Uri } from './extensionHost.ts';

export const EDITOR_STEPS = [
  'open',
  'type',
  'save',
  'autoSave',
  'saveUnannounced',
  /** The write is durable but throws, as in the save mode `wait` while offline. */
  'saveAndFail',
  'revert',
  'reload',
  'close',
] as const;

export type Step =
  | `${(typeof EDITOR_STEPS)[number]} ${EditorKind}`
  | 'deliver to host'
  | 'deliver to window'
  | 'settle'
  | 'wait a minute'
  | 'restart'
  | 'rename'
  | 'move to another scheme'
  | 'delete'
  /** Search, a diff or another extension. */
  | 'other read'
  | 'other write'
  | 'remote edit';

export interface Save {
  readonly by: EditorKind | 'other';
  readonly base: string | undefined;
  readonly isConflict: boolean;
  /** The writer's last load or save. */
  readonly last: string | undefined;
  /** All that the writer has shown, and all that a documented limit takes it to have seen. */
  readonly seen: readonly string[];
  readonly isAutoSave: boolean;
  readonly isTakenForAutoSave: boolean;
}

interface Editor {
  readonly kind: EditorKind;
  text: string;
  isDirty: boolean;
  /** VS Code runs the loads and saves of one editor one after another. */
  isBusy: boolean;
  last: string;
  readonly seen: Set<string>;
}

type Message = () => unknown;

/** The tracker remembers four contents of a file. A message is overtaken by no more versions than leave room for its own. */
const MOST_VERSIONS_IN_FLIGHT = 3;

export async function play(steps: readonly Step[]): Promise<Save[]> {
  const model = new Model();
  for (const step of [...steps, 'settle'] as const) await model.play(step);
  return model.saves;
}

class Model {
  readonly saves: Save[] = [];
  private readonly host = new ExtensionHost();
  private readonly toHost: Message[] = [];
  private readonly toWindow: Message[] = [];
  private readonly editors = new Map<EditorKind, Editor>();
  /** For each editor that is still loading, what it counts as having seen. */
  private readonly opening = new Map<EditorKind, Set<string>>();
  private readonly seenByWindow = new Set<string>();
  private lastInWindow: string | undefined;
  private uri: Uri = { scheme: 'one', name: 'file' };
  private isSaving = false;
  private serial = 0;
  private versionsInFlight = 0;

  constructor() {
    this.host.files.set(this.uri.name, 'first');
  }

  async play(step: Step): Promise<unknown> {
    const { host } = this;
    if (this.toHost.length + this.toWindow.length === 0) this.versionsInFlight = 0;
    if (/save|write|remote/i.test(step) && ++this.versionsInFlight > MOST_VERSIONS_IN_FLIGHT) await this.settle();
    switch (step) {
      case 'deliver to host':
        return this.toHost.shift()?.();
      case 'deliver to window':
        return this.toWindow.shift()?.();
      case 'settle':
        return this.settle();
      case 'wait a minute':
        await this.settle();
        return (host.now += 60_000);
      case 'restart':
        return this.restart();
      case 'rename':
        return this.move(this.uri.scheme);
      case 'move to another scheme':
        return this.move(this.uri.scheme === 'one' ? 'two' : 'one');
      case 'delete':
        await this.settle();
        return host.delete(this.uri);
      case 'other read':
        return this.read();
      case 'other write':
        return this.write(this.unique('other'), undefined, false);
      case 'remote edit':
        return host.files.set(this.uri.name, this.unique('remote'));
      default:
        return this.playInEditor(...(step.split(' ') as [(typeof EDITOR_STEPS)[number], EditorKind]));
    }
  }

  private playInEditor(verb: (typeof EDITOR_STEPS)[number], kind: EditorKind): void {
    const editor = this.editors.get(kind);
    if (!editor) return verb === 'open' ? this.open(kind) : undefined;
    if (verb === 'type') {
      editor.text = this.unique('typed');
      // The first keystroke is reported before the editor turns dirty.
      this.report(editor);
      return this.setDirty(editor, true);
    }
    if (editor.isBusy || verb === 'open') return;
    if (verb === 'close') return this.close(editor);
    if (verb === 'reload') return editor.isDirty ? undefined : this.load(editor);
    if (verb === 'revert') {
      this.setDirty(editor, false);
      return this.load(editor);
    }
    // The two editors do not save in the same instant.
    if (editor.isDirty && !this.isSaving) this.save(editor, verb);
  }

  private open(kind: EditorKind): void {
    if (this.opening.has(kind)) return;
    const seen = new Set<string>();
    this.opening.set(kind, seen);
    this.call(
      () => this.read(),
      (text) => {
        this.opening.delete(kind);
        if (text !== undefined)
          this.show({ kind, text, isDirty: false, isBusy: false, last: text, seen: seen.add(text) });
      },
    );
  }

  /** What was read is dropped if the user has typed meanwhile. */
  private load(editor: Editor): void {
    editor.isBusy = true;
    this.call(
      () => this.read(),
      (text) => {
        editor.isBusy = false;
        if (text === undefined || editor.isDirty) return;
        editor.seen.add((editor.last = text));
        if (editor.text === text) return;
        editor.text = text;
        this.report(editor);
      },
    );
  }

  private save(editor: Editor, verb: string): void {
    const { host, uri } = this;
    const write = (): void => {
      const { text } = editor;
      // The text is fixed before the `stat` that precedes the write, and typing can go on during that.
      this.call(
        () => undefined,
        () =>
          this.call(
            () => this.write(text, editor, verb === 'autoSave'),
            () => {
              editor.isBusy = this.isSaving = false;
              if (verb === 'saveAndFail') return;
              if (editor.text === text) this.setDirty(editor, false);
              if (editor.kind === 'text') this.toHost.push(() => host.tracker.documentSaved(uri));
            },
          ),
      );
    };
    editor.isBusy = this.isSaving = true;
    if (verb === 'saveUnannounced') write();
    else this.call(() => host.tracker.willSave(uri, editor.kind, verb === 'autoSave'), write);
  }

  private close({ kind }: Editor): void {
    const { host, uri } = this;
    this.editors.delete(kind);
    this.toHost.push(() => {
      host.editors[kind].delete(uri);
      if (kind === 'text') host.tracker.documentClosed(uri);
    });
  }

  private async restart(): Promise<void> {
    await this.settle();
    this.host.restart();
    this.lastInWindow = undefined;
    const editors = [...this.editors.values()];
    this.editors.clear();
    this.reopen(editors);
  }

  private async move(scheme: string): Promise<void> {
    await this.settle();
    const { host, uri: from } = this;
    const text = host.files.get(from.name);
    if (text === undefined) return;
    const to = { scheme, name: this.unique('file') };
    host.tracker.willRename(from, to);
    if (scheme === from.scheme) {
      host.files.set(to.name, text).delete(from.name);
      await host.tracker.moved(from, to, host);
    } else {
      this.read();
      await host.write(to, text);
      host.delete(from);
    }
    const editors = [...this.editors.values()];
    for (const editor of editors) this.close(editor);
    this.toHost.push(() => void host.tracker.didRename(from, to));
    this.uri = to;
    this.reopen(editors);
    // The move is not over for other extensions before they have been told of it.
    while (this.toHost.length > 0) await this.toHost.shift()?.();
  }

  /** An editor with unsaved changes comes back with its text and reads nothing. */
  private reopen(editors: readonly Editor[]): void {
    for (const editor of editors) {
      if (editor.isDirty) this.show(editor);
      else this.open(editor.kind);
    }
  }

  private show(editor: Editor): void {
    const { host, uri } = this;
    const { kind, text, isDirty } = editor;
    this.editors.set(kind, editor);
    this.toHost.push(() => {
      const reported = { uri, encoding: 'utf8', text, isDirty, getText: (): string => reported.text };
      host.editors[kind].set(uri, reported);
      if (kind === 'text') return host.tracker.documentOpened(reported);
      if (!isDirty) this.notebookMayHaveSeen(this.lastInWindow);
      host.tracker.opaqueOpened(uri);
    });
  }

  private setDirty(editor: Editor, isDirty: boolean): void {
    if (editor.isDirty === isDirty) return;
    editor.isDirty = isDirty;
    this.report(editor);
  }

  private report({ kind, text, isDirty }: Editor): void {
    const { host, uri } = this;
    this.toHost.push(() => {
      const reported = host.editors[kind].get(uri)!;
      const hasTurned = reported.isDirty !== isDirty;
      Object.assign(reported, { text, isDirty });
      if (kind === 'text') return host.tracker.documentChanged(reported);
      if (hasTurned && !isDirty) this.notebookMayHaveSeen(this.lastInWindow);
      if (hasTurned) host.tracker.opaqueChanged(uri);
    });
  }

  private read(): string | undefined {
    const text = this.host.read(this.uri);
    if (text === undefined) return undefined;
    this.seenByWindow.add((this.lastInWindow = text));
    if (!this.host.editors.opaque.get(this.uri)?.isDirty) this.notebookMayHaveSeen(text);
    return text;
  }

  private async write(text: string, editor: Editor | undefined, isAutoSave: boolean): Promise<void> {
    const { base, replaced, expectsFile, isAutoSave: isTakenForAutoSave } = await this.host.write(this.uri, text);
    this.saves.push({
      by: editor?.kind ?? 'other',
      base: base?.sha,
      isConflict: replaced === undefined ? expectsFile : base !== undefined && base.sha !== replaced,
      last: editor ? editor.last : this.lastInWindow,
      seen: [...(editor?.seen ?? this.seenByWindow)],
      isAutoSave,
      isTakenForAutoSave,
    });
    this.seenByWindow.add((this.lastInWindow = text));
    editor?.seen.add((editor.last = text));
    if (editor?.kind !== 'text') this.notebookMayHaveSeen(text);
  }

  /** The limit for notebooks, whose content cannot be compared with a read or a write. */
  private notebookMayHaveSeen(text: string | undefined): void {
    if (text !== undefined) (this.editors.get('opaque')?.seen ?? this.opening.get('opaque'))?.add(text);
  }

  /** A request from the window to the extension host, and its reply. */
  private call<T>(request: () => T | Promise<T>, reply: (result: T) => void): void {
    this.toHost.push(async () => {
      const result = await request();
      this.toWindow.push(() => reply(result));
    });
  }

  private async settle(): Promise<void> {
    for (let next; (next = this.toHost.shift() ?? this.toWindow.shift());) await next();
    await this.host.idle();
    this.versionsInFlight = 1;
  }

  private unique(word: string): string {
    return `${word} ${++this.serial}`;
  }
}
