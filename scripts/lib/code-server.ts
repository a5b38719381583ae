import { type ChildProcess, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import path from 'node:path';
import { pathToFileURL } from 'node:url';
import type { CodeServerProgram } from './code-server-install.ts';
import { killTree } from './kill.js';
import type { Profile } from './profile.ts';

export interface CodeServer {
  /** Such as `http://127.0.0.1:41234`. */
  origin: string;
  /** Resolves when the server has ended, for whatever reason. */
  ended: Promise<unknown>;
  /** Ends the server and its extension hosts at once, as a power cut would. */
  kill(): Promise<void>;
}

export interface Cookie {
  suffix: string;
  value: string;
}

export interface CodeServerOptions {
  port?: number;
  /** With this, only a browser that has the cookie is let in. */
  cookie?: Cookie;
  env?: Record<string, string>;
  /** A folder to take the built-in extensions from, in place of the editor's own. */
  builtIns?: string;
  /** Leaves the editor's own workspace trust on. */
  workspaceTrust?: boolean;
}

const startLimitMs = 120_000;

function baseArgs(program: CodeServerProgram, profile: Profile): string[] {
  const config = path.join(profile.folder, 'code-server.yaml');
  fs.writeFileSync(config, 'cert: false\n');
  return [program.entry, '--config', config, ...profile.args];
}

function environment(profile: Profile): NodeJS.ProcessEnv {
  // Inherited from a terminal inside another editor, these would redirect code-server to that editor or its port.
  const inherited = /^(VSCODE_|CODE_SERVER_|ELECTRON_|(HASHED_)?PASSWORD$|PORT$)/;
  return {
    ...Object.fromEntries(Object.entries(process.env).filter(([name]) => !inherited.test(name))),
    EXTENSIONS_GALLERY: '{}',
    // Where code-server keeps its own logs, whatever the user data folder.
    XDG_DATA_HOME: profile.folder,
  };
}

export function installVsix(program: CodeServerProgram, profile: Profile, vsix: string): void {
  const args = [...baseArgs(program, profile), '--install-extension', vsix];
  const { status, stdout, stderr } = spawnSync(program.node, args, { env: environment(profile), encoding: 'utf8' });
  if (status !== 0) throw new Error(`code-server could not install ${vsix}:\n${stdout}${stderr}`);
}

/** The value of the `workspace` query parameter that opens a workspace file. */
export function workspaceParameter(file: string): string {
  return decodeURIComponent(pathToFileURL(file).pathname);
}

function listeningOrigin(child: ChildProcess, logFile: string): Promise<string> {
  return new Promise((resolve, reject) => {
    let output = '';
    const fail = (): void => reject(new Error(`code-server did not start:\n${output}`));
    const log = fs.createWriteStream(logFile, { flags: 'a' });
    setTimeout(fail, startLimitMs).unref();
    child.once('close', () => log.end(fail));
    for (const stream of [child.stdout, child.stderr]) stream?.pipe(log, { end: false });
    child.stderr?.on('data', (chunk) => (output += chunk));
    child.stdout?.on('data', (chunk) => {
      output += chunk;
      const origin = /listening on (http:\/\/127\.0\.0\.1:\d+)\//.exec(output)?.[1];
      if (origin) resolve(origin);
    });
  });
}

export async function startCodeServer(
  program: CodeServerProgram,
  profile: Profile,
  { port = 0, cookie, env, builtIns, workspaceTrust }: CodeServerOptions = {},
): Promise<CodeServer> {
  const args = [
    ...baseArgs(program, profile),
    ...['--bind-addr', `127.0.0.1:${port}`],
    ...(cookie ? ['--auth', 'password', '--cookie-suffix', cookie.suffix] : ['--auth', 'none']),
    ...(builtIns ? ['--builtin-extensions-dir', builtIns] : []),
    ...(workspaceTrust ? [] : ['--disable-workspace-trust']),
    '--disable-telemetry',
    '--disable-update-check',
    '--disable-getting-started-override',
    '--ignore-last-opened',
  ];
  const child = spawn(program.node, [path.join(import.meta.dirname, 'tether.js'), program.node, ...args], {
    env: { ...environment(profile), HASHED_PASSWORD: cookie?.value, ...env },
    // A process group of its own, so that the extension hosts can be ended with it.
    detached: process.platform !== 'win32',
  });
  const ended = once(child, 'close');
  const killNow = (): void => killTree(child.pid);
  // Before the listener that removes temporary folders, so that nothing writes into them meanwhile.
  process.prependOnceListener('exit', killNow);

  async function kill(): Promise<void> {
    process.off('exit', killNow);
    killNow();
    await ended;
  }

  try {
    return { origin: await listeningOrigin(child, path.join(profile.folder, 'code-server.log')), ended, kill };
  } catch (error) {
    await kill();
    throw error;
  }
}
