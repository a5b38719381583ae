import * as vscode from 'vscode';
import { type App, type Command, type Commands } from '../app.ts';
import { pickCloud } from '../picker.ts';
import { cloudTargetOf } from '../workingCopy/localFiles.ts';
import type { CommandId } from './commandIds.ts';
import { openLink } from './openLink.ts';
import { copyLink, openInBrowser, revokeLink } from './sharing.ts';

export function linkCommands(app: App): Commands<CommandId> {
  const { t } = vscode.l10n;
  const onFile =
    (title: string, run: (uri: vscode.Uri, options: unknown) => unknown): Command =>
    async (target?: unknown, options?: unknown) => {
      const uri = cloudTargetOf(app, target) ?? (await pickCloud(app, { title, kind: 'file' }));
      return uri && run(uri, options);
    };
  return {
    'cloudfs.openInBrowser': onFile(t('Open in Browser'), (uri) => openInBrowser(app, uri)),
    // A menu passes the selection as the second argument, which names no audience.
    'cloudfs.copyLink': onFile(t('Copy Link'), (uri, options) =>
      copyLink(app, uri, (options as { audience?: unknown } | undefined)?.audience),
    ),
    'cloudfs.revokeLink': onFile(t('Revoke Link'), (uri) => revokeLink(app, uri)),
    'cloudfs.openLink': (address?: unknown) => openLink(app, address),
  };
}
