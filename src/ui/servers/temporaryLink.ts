import * as vscode from 'vscode';
import type { Place } from '../../drive/place.ts';
import { confirm, say, waitFor } from '../asking.ts';
import { choose } from '../questions.ts';

const { t } = vscode.l10n;
const HOUR_SECONDS = 3600;

/** Copy Link for a server, whose links are signed addresses that run out and cannot be revoked. */
export async function copyTemporaryLink({ drive, path }: Place, audience: unknown): Promise<string | undefined> {
  const { provider, authority } = drive.spec;
  const name = path.at(-1) ?? authority;
  if (audience !== undefined && audience !== 'anyone')
    throw new Error(t('A server makes links only for the audience "anyone".'));
  if ((await drive.stat(path)).kind !== 'file') throw new Error(t('A server makes links only to files.'));
  const spans = [
    { label: t('One Hour'), value: HOUR_SECONDS },
    { label: t('One Day'), value: 24 * HOUR_SECONDS },
    { label: t('Seven Days'), value: 7 * 24 * HOUR_SECONDS },
  ];
  const seconds = await choose(t('Copy Link to {0}', name), t('How long should the link work?'), spans);
  await confirm(
    t('Make a public link to {0}?', name),
    t(
      'Anyone who gets the link can read this file without signing in, until the link runs out. It cannot be revoked. If you signed in with a temporary key, as with SSO or a role, the link ends with that key.',
    ),
    t('Make Public Link'),
  );
  const url = await waitFor(t('Making a link to {0}', name), async (signal) =>
    provider.temporaryLink?.(await drive.cloudId(path), seconds, { signal }),
  );
  if (!url) return undefined;
  await vscode.env.clipboard.writeText(url);
  say(t('Link copied. Access: {0}', t('Anyone with the link')));
  return url;
}
