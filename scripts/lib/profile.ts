import fs from 'node:fs';
import path from 'node:path';

/** Keeps an editor from greeting, recommending or calling out, so that a new profile opens straight on the work. */
const quietSettings = {
  'chat.disableAIFeatures': true,
  'extensions.autoCheckUpdates': false,
  'extensions.ignoreRecommendations': true,
  // The desktop's default; in a browser it would be on.
  'files.autoSave': 'off',
  'remote.autoForwardPorts': false,
  'telemetry.telemetryLevel': 'off',
  'update.mode': 'none',
  'workbench.enableExperiments': false,
  'workbench.secondarySideBar.defaultVisibility': 'hidden',
  'workbench.startupEditor': 'none',
  'workbench.tips.enabled': false,
  'workbench.welcomePage.walkthroughs.openOnInstall': false,
};

/** A throw-away VS Code profile, which shares nothing with the user's own. */
export interface Profile {
  folder: string;
  userData: string;
  extensions: string;
  settingsFile: string;
  /** The flags that make VS Code or code-server use it. */
  args: string[];
}

export function createProfile(folder: string, settings: Record<string, unknown> = {}): Profile {
  const userData = path.join(folder, 'data');
  const extensions = path.join(folder, 'extensions');
  const settingsFile = path.join(userData, 'User', 'settings.json');
  fs.mkdirSync(path.dirname(settingsFile), { recursive: true });
  fs.mkdirSync(extensions, { recursive: true });
  fs.writeFileSync(settingsFile, JSON.stringify({ ...quietSettings, ...settings }, undefined, 2));
  const args = ['--user-data-dir', userData, '--extensions-dir', extensions];
  return { folder, userData, extensions, settingsFile, args };
}

export type WorkspaceFolder = ({ uri: string } | { path: string }) & { name?: string };

/** Writes a multi-root workspace into the profile and returns the path of its file. */
export function writeWorkspace(profile: Profile, name: string, folders: WorkspaceFolder[]): string {
  const file = path.join(profile.folder, `${name}.code-workspace`);
  fs.writeFileSync(file, JSON.stringify({ folders }, undefined, 2));
  return file;
}
