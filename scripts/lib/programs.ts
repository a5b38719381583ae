import fs from 'node:fs';
import path from 'node:path';

function isProgram(file: string): boolean {
  try {
    fs.accessSync(file, fs.constants.X_OK);
    return fs.statSync(file).isFile();
  } catch {
    return false;
  }
}

export function findOnPath(name: string, env = process.env): string | undefined {
  const endings = process.platform === 'win32' ? ['.exe', '.cmd'] : [''];
  const folders = (env.PATH ?? '').split(path.delimiter).filter(Boolean);
  return folders.flatMap((folder) => endings.map((ending) => path.join(folder, name + ending))).find(isProgram);
}

function usualBrowsers(env: NodeJS.ProcessEnv): string[] {
  if (process.platform === 'darwin') {
    return ['Google Chrome', 'Chromium', 'Microsoft Edge'].map(
      (app) => `/Applications/${app}.app/Contents/MacOS/${app}`,
    );
  }
  const folders = ['ProgramFiles', 'ProgramFiles(x86)', 'LOCALAPPDATA'].flatMap((name) => env[name] ?? []);
  const programs = ['Google/Chrome/Application/chrome.exe', 'Microsoft/Edge/Application/msedge.exe'];
  return programs.flatMap((program) => folders.map((folder) => path.join(folder, program)));
}

/** Chromium or a browser built on it. `CLOUDFS_BROWSER` names one in an unusual place. */
export function findChromium(env = process.env): string | undefined {
  if (env.CLOUDFS_BROWSER) return env.CLOUDFS_BROWSER;
  const names = ['chromium', 'google-chrome', 'chromium-browser', 'microsoft-edge'];
  return names.map((name) => findOnPath(name, env)).find(Boolean) ?? usualBrowsers(env).find(isProgram);
}

/** By their names in Debian. */
export type SystemPackage = 'chromium' | 'rclone' | 'git' | 'fonts-dejavu-core';

const WINGET_IDS: Partial<Record<SystemPackage, string>> = {
  chromium: 'Google.Chrome',
  rclone: 'Rclone.Rclone',
  git: 'Git.Git',
};

/** The sentence that tells a user how to get a system package. */
export function installAdvice(name: SystemPackage): string {
  const commands: Partial<Record<NodeJS.Platform, string>> = {
    darwin: `brew install ${name === 'chromium' ? '--cask google-chrome' : name}`,
    win32: `winget install ${WINGET_IDS[name]}`,
  };
  const command = commands[process.platform] ?? `sudo apt-get install ${name}`;
  return `The system package ${name} is missing. Install it (${command}), then try again.`;
}
