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

/** What exists from activation on, and the gate is handed when it loads. */
export interface TrustState {
  readonly configuredFolders: ConfiguredFolders;
  /** A file that may now be given or withheld where it was not before. */
  readonly readAgain: Emitter<vscode.Uri>;
  /** Which folders have something withheld. */
  readonly withheldChanged: Emitter;
}
