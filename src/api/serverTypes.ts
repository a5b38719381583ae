import * as vscode from 'vscode';
import { Emitter } from '../base/emitter.ts';
import { messageOf } from '../providers/errors.ts';
import type { Api, CloudFs, ServerType } from './api.ts';

const { t } = vscode.l10n;

const API_VERSION = 1;
const TYPE_NAME = /^[a-z][a-z0-9-]*$/;
/** The key under `contributes` at which an extension's manifest lists the types that it will register. */
const CONTRIBUTION = 'cloudfs.serverTypes';
/** How long another extension may take to activate, or to connect. */
const START_MS = 15_000;

/** A type that an installed extension will register once it is activated. */
export interface DeclaredType {
  readonly type: string;
  readonly extension: vscode.Extension<unknown>;
}

/** The kinds of server that this window knows: our own, and those of other extensions. */
export class ServerTypes implements Api {
  /** Fires with a type's name when it is registered or withdrawn. */
  readonly changed = new Emitter<string>();
  private readonly types = new Map<string, ServerType>();
  private readonly builtIn: ReadonlySet<string>;

  constructor(builtIn: readonly ServerType[]) {
    for (const type of builtIn) this.registerServerType(type);
    this.builtIn = new Set(this.types.keys());
  }

  /** What `activate` returns. */
  exports(): CloudFs {
    return {
      getApi: (version: unknown) => {
        if (version === API_VERSION) return { registerServerType: (type) => this.registerServerType(type) };
        throw new Error(`This CloudFS has version ${API_VERSION} of its API, not ${String(version)}.`);
      },
    };
  }

  registerServerType(type: ServerType): vscode.Disposable {
    checkShape(type);
    const name = type.type;
    if (this.types.has(name)) throw new Error(`The server type "${name}" is registered already.`);
    this.types.set(name, type);
    this.changed.fire(name);
    return new vscode.Disposable(() => {
      this.types.delete(name);
      this.changed.fire(name);
    });
  }

  isBuiltIn(name: string): boolean {
    return this.builtIn.has(name);
  }

  get(name: string): ServerType | undefined {
    return this.types.get(name);
  }

  registered(): ServerType[] {
    return [...this.types.values()];
  }

  /** Those that are not registered yet. */
  declared(): DeclaredType[] {
    return vscode.extensions.all.flatMap((extension) => {
      const { contributes } = extension.packageJSON as { contributes?: Record<string, unknown> };
      const names: unknown = contributes?.[CONTRIBUTION];
      if (!Array.isArray(names)) return [];
      return names.flatMap((type: unknown) =>
        typeof type === 'string' && !this.types.has(type) ? { type, extension } : [],
      );
    });
  }

  /**
   * Activates the type's extension if need be. The event `onFileSystem:cloudfs` would do that too, but the editor then
   * waits for all such extensions, and one that hangs would hold up every server.
   */
  async load(name: string): Promise<ServerType> {
    const extension = this.types.has(name) ? undefined : this.declared().find(({ type }) => type === name)?.extension;
    try {
      await inTime(extension?.activate());
    } catch (error) {
      throw new Error(t('The extension {0} did not start. {1}', extension?.id ?? '', messageOf(error)), {
        cause: error,
      });
    }
    const type = this.types.get(name);
    if (type) return type;
    if (extension) throw new Error(t('The extension {0} did not register the type "{1}".', extension.id, name));
    const known = [...this.types.keys(), ...this.declared().map(({ type }) => type)].join(', ');
    throw new Error(
      t('The type "{0}" is unknown. Use one of {1}, or install the extension that adds it.', name, known),
    );
  }
}

/** Stops waiting for code of another extension that does not answer. */
export async function inTime<T>(work: T | PromiseLike<T>): Promise<T> {
  let timer: NodeJS.Timeout | undefined;
  const late = new Promise<never>((_, reject) => {
    timer = setTimeout(() => reject(new Error(t('It gave no answer in {0} seconds.', START_MS / 1000))), START_MS);
  });
  try {
    return await Promise.race([work, late]);
  } finally {
    clearTimeout(timer);
  }
}

/** The caller may be plain JavaScript. */
function checkShape(type: Partial<ServerType> | undefined): void {
  if (typeof type?.type !== 'string' || !TYPE_NAME.test(type.type))
    throw new TypeError('A server type needs a "type" of small letters, digits and dashes.');
  if (typeof type.label !== 'string' || typeof type.describe !== 'function' || typeof type.connect !== 'function')
    throw new TypeError(`The server type "${type.type}" needs a "label" and the functions "describe" and "connect".`);
  const { presets = [] } = type;
  const isPreset = (preset: (typeof presets)[number] | undefined): boolean =>
    typeof preset?.label === 'string' && typeof preset.name === 'string' && typeof preset.ask === 'function';
  if (!Array.isArray(presets) || !presets.every(isPreset))
    throw new TypeError(`Each preset of "${type.type}" needs a "label", a "name" and the function "ask".`);
}
