/** The rows of the Cloud Drives view, and how each looks. */
import path from 'node:path';
import * as vscode from 'vscode';
import type { AccountDetails } from '../../providers/provider.ts';
import { SERVER_SCHEME } from '../../providers/services.ts';
import type { App } from '../app.ts';
import { marksOf } from '../encrypted/marks.ts';
import { unlockedNameOf } from '../encrypted/names.ts';
import { formatBytes } from '../format.ts';
import { formerNameIn } from '../servers/keys.ts';
import type { DriveState } from '../status/overview.ts';
import { phrasesOf } from '../status/phrases.ts';
import type { CopyNode } from '../workingCopy/rows.ts';

const { t } = vscode.l10n;
const { Collapsed, Expanded } = vscode.TreeItemCollapsibleState;

export interface FolderNode {
  readonly kind: 'account' | 'encrypted' | 'folder';
  readonly uri: vscode.Uri;
}

export interface LeafNode {
  readonly kind: 'file' | 'recent';
  readonly uri: vscode.Uri;
}

/** A folder that could not be listed. */
export interface FailureNode {
  readonly kind: 'failure';
  readonly folder: vscode.Uri;
  readonly message: string;
  readonly remedy: 'signIn' | 'editEntry' | 'tryAgain';
}

export type DrivesNode = FolderNode | LeafNode | FailureNode | CopyNode | { readonly kind: 'recents' };

export function accountItem(app: App, uri: vscode.Uri, state?: DriveState, quota?: AccountDetails): vscode.TreeItem {
  const account = app.accounts.list().find(({ scheme, id }) => scheme === uri.scheme && id === uri.authority);
  const phrases = state ? phrasesOf({ ...state, waiting: state.state === 'online' ? 0 : state.waiting }) : [];
  const label = app.clouds.serviceOf(uri.scheme)?.label;
  const name = account?.label ?? uri.authority;
  const isSignedOut = !account || state?.state === 'signedOut';
  const facts = [phrases.join(', ') || quotaOf(quota), name].filter(Boolean);
  // The row is narrow, so the account's name comes first only if the service has another account.
  const hasOtherAccount = app.accounts.list().some(({ scheme, id }) => scheme === uri.scheme && id !== uri.authority);
  const item = {
    id: `account ${uri.toString()}`,
    label,
    description: (hasOtherAccount ? facts.reverse() : facts).join(' · '),
    tooltip: [`${label} (${name})`, quotaOf(quota), state?.message].filter(Boolean).join('\n'),
    iconPath: new vscode.ThemeIcon(isSignedOut ? 'sign-in' : 'cloud'),
    collapsibleState: Collapsed,
    contextValue: account ? (isSignedOut ? 'account.signedOut' : 'account') : 'signedOut',
  };
  if (uri.scheme !== SERVER_SCHEME) return item;
  // A server's name tells more than its kind.
  const kind = account ? app.accounts.servers.labelOf(account.id) : t('former address');
  return {
    ...item,
    label: formerNameIn(uri.authority) ?? name,
    description: [phrases.join(', ') || quotaOf(quota), kind].filter(Boolean).join(' · '),
    iconPath: isSignedOut ? item.iconPath : new vscode.ThemeIcon('server'),
  };
}

function quotaOf({ usedBytes, totalBytes }: Partial<AccountDetails> = {}): string | undefined {
  if (usedBytes === undefined) return undefined;
  if (totalBytes === undefined) return t('{0} used', formatBytes(usedBytes));
  return t('{0} of {1}', formatBytes(usedBytes), formatBytes(totalBytes));
}

export function itemOf(app: App, row: Exclude<DrivesNode, CopyNode>, isKeptOffline: boolean): vscode.TreeItem {
  if (row.kind === 'recents') {
    const iconPath = new vscode.ThemeIcon('history');
    return { id: row.kind, label: t('Recent Folders'), iconPath, collapsibleState: Expanded };
  }
  if (row.kind === 'failure') return failureItem(row);
  const { kind, uri } = row;
  const common = {
    id: `${kind} ${uri.toString()}`,
    label: path.posix.basename(uri.path) || uri.authority,
    resourceUri: uri,
    iconPath: kind === 'file' ? vscode.ThemeIcon.File : vscode.ThemeIcon.Folder,
    contextValue: isKeptOffline ? `${kind}.offline` : kind,
  };
  if (kind === 'file') return { ...common, command: { command: 'vscode.open', title: t('Open'), arguments: [uri] } };
  if (kind === 'encrypted') {
    return {
      ...common,
      label: unlockedNameOf(app, uri) ?? uri.authority,
      description: t('{0}, unlocked', app.clouds.serviceOf(uri.scheme)?.label ?? uri.scheme),
      iconPath: new vscode.ThemeIcon('unlock'),
      contextValue: `folder.${common.contextValue}`,
      collapsibleState: Collapsed,
    };
  }
  if (kind === 'folder' && marksOf(app).at(uri)?.isTop)
    return { ...common, description: t('encrypted'), collapsibleState: Collapsed };
  if (kind !== 'recent') return { ...common, collapsibleState: Collapsed };
  return {
    ...common,
    description: uri.scheme === SERVER_SCHEME ? uri.authority : app.clouds.serviceOf(uri.scheme)?.label,
    iconPath: new vscode.ThemeIcon('root-folder'),
    contextValue: isKeptOffline ? 'folder.recent.offline' : 'folder.recent',
    command: { command: 'cloudfs.openFolder', title: t('Open Folder'), arguments: [uri] },
  };
}

function failureItem({ folder, message, remedy }: FailureNode): vscode.TreeItem {
  const { label, command, title } = {
    signIn: { label: t('Sign in to see this folder'), command: 'cloudfs.signIn', title: t('Sign In') },
    editEntry: { label: t('The entry is wrong'), command: 'cloudfs.editServers', title: t('Edit Servers') },
    tryAgain: { label: t('Could not be listed'), command: 'cloudfs.refreshDrives', title: t('Try Again') },
  }[remedy];
  return {
    id: `failure ${folder.toString()}`,
    label,
    description: message,
    tooltip: message,
    iconPath: new vscode.ThemeIcon('error', new vscode.ThemeColor('list.errorForeground')),
    contextValue: 'failure',
    command: { command, title, arguments: [folder] },
  };
}
