import * as vscode from 'vscode';
import { Emitter } from '../../../base/emitter.ts';

/** What has become of one file's text since Replace read it. */
export interface WatchedText {
  readonly original: string;
  current: string;
  /** The text before the last change. */
  previous: string;
  /** The editor closes a document that no tab shows when it likes, and opens a new one to apply an edit. */
  document: vscode.TextDocument;
}

/** Follows the texts of some files, through the closing and reopening of their documents. */
export class TextWatch implements vscode.Disposable {
  readonly changed = new Emitter<vscode.Uri>();
  private readonly texts = new Map<string, WatchedText>();
  private readonly subscription = vscode.Disposable.from(
    vscode.workspace.onDidOpenTextDocument((document) => this.note(document)),
    vscode.workspace.onDidChangeTextDocument(({ document }) => this.note(document)),
  );

  add(document: vscode.TextDocument): WatchedText {
    const original = document.getText();
    const text = { original, current: original, previous: original, document };
    this.texts.set(document.uri.toString(), text);
    return text;
  }

  remove({ document }: WatchedText): void {
    this.texts.delete(document.uri.toString());
  }

  dispose(): void {
    this.subscription.dispose();
  }

  private note(document: vscode.TextDocument): void {
    const text = this.texts.get(document.uri.toString());
    if (!text) return;
    text.document = document;
    const now = document.getText();
    if (now === text.current) return;
    [text.previous, text.current] = [text.current, now];
    this.changed.fire(document.uri);
  }
}
