import { type ChildProcess, execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import net from 'node:net';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { killTree } from '../../../scripts/lib/kill.js';
import { root } from '../../../scripts/lib/paths.js';
import { removeFolder, temporaryFolder } from '../../../scripts/lib/temporary.ts';

const START_LIMIT_MS = 170_000;
const KEPT_OUTPUT = 8000;

/** The processes and the temporary folder of one server. The processes end with ours, however that ends. */
export class ServerProcesses {
  readonly folder: string;
  /** The end of what they have printed. */
  output = '';
  private readonly name: string;
  private readonly children: { child: ChildProcess; ended: Promise<unknown> }[] = [];
  /** Without the user's proxy and rclone settings. */
  readonly env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !/^rclone_|_proxy$/i.test(name)));

  constructor(name: string) {
    this.name = name;
    this.folder = temporaryFolder(name);
    // Before the listener that removes temporary folders, so that nothing writes into ours meanwhile.
    process.prependOnceListener('exit', this.kill);
  }

  /** Returns the file's path. */
  write(name: string, text: string): string {
    const file = path.join(this.folder, name);
    fs.writeFileSync(file, text);
    return file;
  }

  makeFolder(name: string): string {
    const folder = path.join(this.folder, name);
    fs.mkdirSync(folder, { recursive: true });
    return folder;
  }

  record(text: string): void {
    this.output = (this.output + text).slice(-KEPT_OUTPUT);
  }

  /** Debian's Python programs find their modules only with Debian's own Python. */
  preferDebianPython(): void {
    this.env.PATH = `/usr/bin:${this.env.PATH}`;
  }

  /** Runs a step of the set-up to its end. */
  async run(program: string, ...args: string[]): Promise<void> {
    await promisify(execFile)(program, args, { cwd: this.folder, env: this.env, timeout: START_LIMIT_MS });
  }

  /** Starts a program that keeps running. */
  start(program: string, ...args: string[]): void {
    const child = spawn(process.execPath, [path.join(root, 'scripts/lib/tether.js'), program, ...args], {
      cwd: this.folder,
      env: this.env,
      detached: process.platform !== 'win32',
    });
    for (const stream of [child.stdout, child.stderr]) {
      stream.on('data', (chunk) => this.record(String(chunk)));
    }
    this.children.push({ child, ended: once(child, 'close') });
  }

  /** Resolves to the first truthy result of `look`. Rejects with the programs' output if one of them ends first. */
  async until<T>(look: () => T | Promise<T>): Promise<NonNullable<T>> {
    const deadline = Date.now() + START_LIMIT_MS;
    const allRun = (): boolean => this.children.every(({ child }) => (child.exitCode ?? child.signalCode) === null);
    while (allRun() && Date.now() < deadline) {
      const result = await look();
      if (result) return result;
      await sleep(50);
    }
    throw new Error(`${this.name} did not start:\n${this.output}`);
  }

  async untilListening(...ports: number[]): Promise<void> {
    for (const port of ports) await this.until(() => isListening(port));
  }

  readonly stop = async (): Promise<void> => {
    process.off('exit', this.kill);
    this.kill();
    await Promise.all(this.children.splice(0).map(({ ended }) => ended));
    removeFolder(this.folder);
  };

  private readonly kill = (): void => this.children.forEach(({ child }) => killTree(child.pid));
}

/** Runs a server's set-up, and leaves nothing behind if that fails. */
export async function launch<T>(name: string, setUp: (processes: ServerProcesses) => Promise<T>): Promise<T> {
  const processes = new ServerProcesses(name);
  try {
    return await setUp(processes);
  } catch (error) {
    await processes.stop();
    throw error;
  }
}

/** For programs that cannot pick a port themselves and tell which. */
export async function freePorts(count: number): Promise<number[]> {
  const listeners = Array.from({ length: count }, () => net.createServer().listen(0, '127.0.0.1'));
  await Promise.all(listeners.map((listener) => once(listener, 'listening')));
  const ports = listeners.map((listener) => (listener.address() as net.AddressInfo).port);
  await Promise.all(listeners.map((listener) => once(listener.close(), 'close')));
  return ports;
}

async function isListening(port: number): Promise<boolean> {
  const socket = net.connect(port, '127.0.0.1');
  try {
    await once(socket, 'connect');
    return true;
  } catch {
    return false;
  } finally {
    socket.destroy();
  }
}
