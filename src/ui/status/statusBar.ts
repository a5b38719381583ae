import * as vscode from 'vscode';
import { plain } from '../../base/text.ts';
import type { Status } from '../../drive/drive.ts';
import type { App } from '../app.ts';
import { phrasesOfCopies, stateOf } from '../workingCopy/wording.ts';
import { runningJobs } from './jobs.ts';
import type { DriveState, Overview, Snapshot } from './overview.ts';
import { phrasesOf } from './phrases.ts';

const { t } = vscode.l10n;
const WORST_FIRST = ['signedOut', 'offline', 'throttled'] as const;

interface Appearance {
  readonly icon: string;
  readonly click: vscode.Command;
  readonly needsUser?: boolean;
}

export function showStatusBar(app: App, overview: Overview): vscode.Disposable {
  let item: vscode.StatusBarItem | undefined;
  let shown = '';
  const subscription = overview.changed.on((snapshot) => {
    if (snapshot.drives.length + snapshot.copies.length + app.accounts.list().length === 0) {
      shown = '';
      return item?.hide();
    }
    const total = totalOf(snapshot.drives);
    const jobs = runningJobs().length;
    const phrases = [
      ...phrasesOf(total),
      ...phrasesOfCopies(snapshot.copies),
      ...(jobs > 0 ? [t('{0} running', jobs)] : []),
    ];
    const text = phrases.join(', ') || t('Synced');
    const { icon, click, needsUser } = appearanceOf(snapshot, total, jobs);
    const copies = snapshot.copies.map((shown) => `${shown.copy.record.root}: ${stateOf(shown)}.`);
    const tooltip = plain(['CloudFS', ...snapshot.drives.map(lineOf), ...copies, click.title].join('\n'));
    const fingerprint = JSON.stringify([text, tooltip, snapshot.held[0]?.questionKey]);
    if (fingerprint === shown) return;
    shown = fingerprint;
    item ??= vscode.window.createStatusBarItem('status', vscode.StatusBarAlignment.Left);
    item.name = 'CloudFS';
    item.text = `$(${icon}) ${text}`;
    item.tooltip = tooltip;
    item.command = click;
    item.accessibilityInformation = { label: `CloudFS: ${text}`, role: 'button' };
    item.backgroundColor = needsUser ? new vscode.ThemeColor('statusBarItem.warningBackground') : undefined;
    item.show();
  });
  return vscode.Disposable.from(subscription, { dispose: () => item?.dispose() });
}

function totalOf(drives: readonly DriveState[]): Status {
  const sum = (key: 'waiting' | 'conflicts' | 'stopped'): number =>
    drives.reduce((total, drive) => total + drive[key], 0);
  const state = WORST_FIRST.find((bad) => drives.some((drive) => drive.state === bad)) ?? 'online';
  return { state, waiting: sum('waiting'), conflicts: sum('conflicts'), stopped: sum('stopped') };
}

function lineOf(drive: DriveState): string {
  return `${drive.label}: ${phrasesOf(drive).join(', ') || t('Synced')}. ${drive.message ?? ''}`.trim();
}

function appearanceOf({ drives, held, copies }: Snapshot, { state, waiting }: Status, jobs: number): Appearance {
  const click = (command: string, title: string, ...args: unknown[]): vscode.Command => ({
    command,
    title,
    arguments: args,
  });
  const transfers = click('cloudfs.transfers.focus', t('Click to see the transfers.'));
  if (held.length > 0) {
    const decide = held.length === 1 ? click('cloudfs.resolve', t('Click to decide.'), held[0]) : transfers;
    return { icon: 'warning', click: decide, needsUser: true };
  }
  const showCopies = click('cloudfs.drives.focus', t('Click to see your working copies.'));
  const stuck = copies.find(({ condition }) => condition === 'question' || condition === 'halted');
  if (stuck) {
    const decide = click('cloudfs.resolveWorkingCopy', t('Click to decide.'), stuck.copy.record.root);
    return { icon: 'warning', click: decide, needsUser: true };
  }
  switch (state) {
    case 'signedOut': {
      const root = drives.find((drive) => drive.state === state)?.root;
      return { icon: 'sign-in', click: click('cloudfs.signIn', t('Click to sign in.'), root), needsUser: true };
    }
    case 'offline':
      return { icon: 'debug-disconnect', click: click('cloudfs.refreshDrives', t('Click to try again now.')) };
    case 'throttled':
      return { icon: 'watch', click: transfers };
    case 'online':
      if (waiting + jobs > 0) return { icon: 'sync~spin', click: transfers };
      if (copies.some(({ condition }) => condition === 'syncing' || condition === 'waiting'))
        return { icon: 'sync~spin', click: showCopies };
      if (copies.some(({ condition }) => condition === 'problems')) return { icon: 'warning', click: showCopies };
      if (copies.some(({ condition }) => condition !== 'synced')) return { icon: 'debug-pause', click: showCopies };
      return { icon: 'cloud', click: click('cloudfs.drives.focus', t('Click to see your drives.')) };
  }
}
