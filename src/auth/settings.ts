import * as vscode from 'vscode';
import type { Client, Issuer } from './issuers/issuer.ts';
import type { ClientKeys } from './clientKeys.ts';
import type { SetUp } from './setUp.ts';

/** A publisher's own clients. The build replaces each of these expressions with its value. */
const BUILT_IN: Record<string, { id?: string; secret?: string }> = {
  gdrive: { id: process.env.CLOUDFS_GDRIVE_CLIENT_ID, secret: process.env.CLOUDFS_GDRIVE_CLIENT_SECRET },
  onedrive: { id: process.env.CLOUDFS_ONEDRIVE_CLIENT_ID },
  dropbox: { id: process.env.CLOUDFS_DROPBOX_CLIENT_ID },
};

/**
 * A setting's value with workspaces left out. The application scope is not enough: VS Code 1.104 checks it for the exact
 * key only, so a folder's `"cloudfs": { "emulatorUrl": … }` would still show through `get`.
 */
export function userSetting(key: string): unknown {
  const values = vscode.workspace.getConfiguration().inspect(key);
  return values?.globalValue ?? values?.defaultValue;
}

/** Undefined when empty. */
export function textSetting(key: string): string | undefined {
  const value = userSetting(key);
  return (typeof value === 'string' && value.trim()) || undefined;
}

export function emulatorAccounts(): string[] {
  const value = userSetting('cloudfs.emulatorAccounts');
  return Array.isArray(value) ? value.map(String) : [];
}

/** The user's own client, or else the publisher's. Undefined when there is none, or it lacks its secret. */
export function configuredClient({ setUp, accountSettings }: Issuer): Client | undefined {
  const own = {
    id: textSetting(setUp.clientIdSetting),
    secret: setUp.clientSecretSetting && textSetting(setUp.clientSecretSetting),
  };
  const { id, secret } = own.id ? own : (BUILT_IN[setUp.scheme] ?? {});
  if (!id || (setUp.clientSecretSetting && !secret)) return undefined;
  const settings: Record<string, string> = {};
  for (const name of accountSettings) {
    const value = textSetting(`cloudfs.${setUp.scheme}.${name}`);
    if (value !== undefined) settings[name] = value;
  }
  return { id, secret, settings };
}

/** Makes this the client of new sign-ins. Accounts that are signed in keep theirs. */
export async function saveClient({ clientIdSetting, clientSecretSetting }: SetUp, keys: ClientKeys): Promise<void> {
  const settings = vscode.workspace.getConfiguration();
  if (clientSecretSetting) await settings.update(clientSecretSetting, keys.secret, vscode.ConfigurationTarget.Global);
  await settings.update(clientIdSetting, keys.id, vscode.ConfigurationTarget.Global);
}
