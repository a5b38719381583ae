/** `npm start`: the packed extension in an editor, on the emulator's three sample drives and a sample server. */
import { randomBytes } from 'node:crypto';
import path from 'node:path';
import { setUps } from '../src/auth/setUp.ts';
import { writeAccess } from '../test/emulator/access.ts';
import { startEmulator } from '../test/emulator/emulator.ts';
import { addSampleDrives } from '../test/emulator/samples.ts';
import { type Scheme, SCHEMES } from '../test/emulator/service.ts';
import { installVsix, startCodeServer, workspaceParameter } from './lib/code-server.ts';
import { installCodeServer } from './lib/code-server-install.ts';
import { findDesktopEditor, openInBrowser, openInDesktopEditor } from './lib/desktop.ts';
import { accountOn, cloudUri, emulatorSettings } from './lib/emulated.ts';
import { openEntrance } from './lib/entrance.ts';
import { createProfile, type Profile, writeWorkspace } from './lib/profile.ts';
import { startSampleServer } from './lib/sample-server.ts';
import { cleanUpOnSignals, temporaryFolder } from './lib/temporary.ts';
import { buildVsix } from './lib/vsix.ts';

const FAREWELL = 'The drives and the server are made up. Ctrl+C stops them, and removes their files and the profile.';

/** Resolves to the address to open. */
async function serveInBrowser(profile: Profile, vsix: string, workspace: string): Promise<string> {
  const program = await installCodeServer();
  installVsix(program, profile, vsix);
  const cookie = { suffix: randomBytes(4).toString('hex'), value: randomBytes(24).toString('hex') };
  const server = await startCodeServer(program, profile, { cookie });
  void server.ended.then(() => fail('The editor has stopped.'));
  return openEntrance(server.origin, cookie, `?workspace=${encodeURIComponent(workspaceParameter(workspace))}`);
}

function opensOnDesktop(profile: Profile, vsix: string, workspace: string): boolean {
  const code = findDesktopEditor();
  if (!code) return false;
  try {
    openInDesktopEditor(code, profile, vsix, workspace);
    return true;
  } catch (error) {
    console.error(`Desktop VS Code did not start, so the editor opens in a browser. ${(error as Error).message}`);
    return false;
  }
}

async function start(serveOnly: boolean): Promise<void> {
  const emulator = await startEmulator();
  addSampleDrives(emulator);
  // The simulator is a native program, which does not run on every system. The drives do.
  const server = await startSampleServer().catch((error: Error) => {
    console.error(`There is no sample server this time. ${error.message}`);
    return undefined;
  });
  const settings = { ...emulatorSettings(emulator.url, SCHEMES.map(accountOn)), ...server?.settings };
  const profile = createProfile(temporaryFolder('start'), settings);
  const drives = setUps.map(({ scheme, label }) => ({ uri: cloudUri(scheme as Scheme), name: label }));
  const workspace = writeWorkspace(profile, 'Sample drives', server ? [...drives, server.folder] : drives);
  const vsix = path.join(profile.folder, 'cloudfs.vsix');
  await buildVsix(vsix);

  if (serveOnly) {
    const editor = await serveInBrowser(profile, vsix, workspace);
    const folders = Object.fromEntries(SCHEMES.map((scheme) => [scheme, cloudUri(scheme)]));
    console.log(JSON.stringify({ editor, folders, ...(await writeAccess(emulator, profile.folder)) }));
  } else if (opensOnDesktop(profile, vsix, workspace)) {
    console.log(`CloudFS is open in a new VS Code window.\n${FAREWELL}`);
  } else {
    const editor = await serveInBrowser(profile, vsix, workspace);
    console.log(`CloudFS is running at\n\n  ${editor}\n\n${FAREWELL}`);
    openInBrowser(editor);
  }
}

function fail(message: string): never {
  console.error(message);
  process.exit(1);
}

const args = process.argv.slice(2);
const unknown = args.find((arg) => arg !== '--serve');
if (unknown !== undefined) fail(`Unknown argument "${unknown}". Usage: npm start [-- --serve]`);
cleanUpOnSignals();
await start(args.length > 0).catch((error: Error) => fail(error.message));
