import * as vscode from 'vscode';
import type { App } from '../../app.ts';
import type { ToolName } from './tools.ts';

/** `workspace.findFiles` never answers for a cloud folder, so a coding agent needs tools of ours to look into one. */
export function registerAgentTools(app: App): void {
  const register = (name: ToolName, invocationMessage: string): vscode.Disposable =>
    vscode.lm.registerTool(`cloudfs_${name}`, {
      prepareInvocation: () => ({ invocationMessage }),
      invoke: async (options, token) => (await import('./tools.ts')).invokeTool(app, name, options, token),
    });
  app.context.subscriptions.push(
    register('findFiles', vscode.l10n.t('Finding files in cloud folders')),
    register('searchText', vscode.l10n.t('Searching cloud folders')),
  );
}
