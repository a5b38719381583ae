import type * as vscode from 'vscode';
import type { Emitter } from '../../base/emitter.ts';
import type { Log } from '../../base/log.ts';
import type { Clouds } from '../clouds.ts';
import type { FileOperations } from '../fileOperations.ts';
import type { ConfiguredFolders } from './configuredFolders.ts';

export interface TrustOptions {
  readonly clouds: Clouds;
  readonly operations: FileOperations;
  readonly log: Log;
  /** The folder that holds what the user has decided. */
  storage(): string;
}

/** The state that exists from activation on. The gate gets it when it loads. */
export interface TrustState {
  readonly configuredFolders: ConfiguredFolders;
  /** Fires with a file that the editor should read again, because its trust may have changed. */
  readonly readAgain: Emitter<vscode.Uri>;
  /** Fires when the set of folders with withheld files may have changed. */
  readonly withheldChanged: Emitter;
}
