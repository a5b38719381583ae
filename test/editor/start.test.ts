import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { createInterface } from 'node:readline';
import { afterAll, expect, onTestFinished, test } from 'vitest';
import { root } from '../../scripts/lib/paths.js';
import { runRclone } from '../support/rclone.ts';
import { launchBrowser, takeSeat } from './harness/browser.ts';
import { Window } from './harness/window.ts';

let child;
let announced;

/** Resolves to the line that the script printed. The tests share one run, until one of them ends it. */
async function serve() {
  if (!child || child.killed || child.exitCode !== null) {
    child = spawn(process.execPath, ['scripts/start.ts', '--serve'], {
      cwd: root,
      stdio: ['ignore', 'pipe', 'inherit'],
    });
    announced = Promise.race([once(createInterface(child.stdout), 'line'), once(child, 'exit')]);
  }
  return JSON.parse((await announced)[0]);
}
afterAll(() => child?.kill());

test('npm start -- --serve prints how to reach the editor and the drives', async () => {
  const served = await serve();
  expect(Object.keys(served)).toEqual(['editor', 'folders', 'url', 'proxy', 'ca', 'rcloneConfig']);
  expect(served.folders).toEqual({
    gdrive: 'gdrive://me@example.com/My%20Drive',
    onedrive: 'onedrive://me@example.com/',
    dropbox: 'dropbox://me@example.com/',
  });
  expect(String(await runRclone(served, ['lsf', 'dropbox:']))).toContain('README.md');
});

test('the address opens the three sample drives and the sample server, signed in', async () => {
  const served = await serve();
  const seat = takeSeat();
  const browser = await launchBrowser(seat, { viewport: { width: 1280, height: 1200 } });
  onTestFinished(() => browser.close().finally(seat.release));
  const window = Object.assign(new Window(), { page: browser.pages()[0] });
  await window.page.goto(served.editor);
  await window.page.locator('.explorer-folders-view').waitFor({ timeout: 100_000 });
  for (const drive of ['Google Drive', 'OneDrive', 'Dropbox', 'S3 server'])
    await window.explorer.row(`${drive}/README.md`);
  await window.explorer.open('Dropbox/README.md');
  await expect.poll(() => window.page.locator('.view-lines').first().innerText()).toMatch(/Sample\sDropbox/);
  await window.explorer.open('S3 server/README.md');
  await expect.poll(() => window.page.locator('.view-lines').first().innerText()).toMatch(/Sample\sserver/);
  await window.screenshot('npm start');
});

test('without the secret in the address, a browser gets only the password form', async () => {
  const served = await serve();
  const response = await fetch(new URL(`/${'0'.repeat(48)}/`, served.editor), { redirect: 'manual' });
  expect(response.headers.get('set-cookie')).toBeNull();
  expect(new URL((await fetch(response.headers.get('location')!)).url).pathname).toBe('/login');
});

test('Ctrl+C ends the editor and removes the profile', async () => {
  const served = await serve();
  const { origin } = new URL((await fetch(served.editor)).url);
  child.kill('SIGINT');
  await once(child, 'exit');
  await expect.poll(() => fetch(origin).then(String, () => 'gone')).toBe('gone');
  // On Windows, a signal from another process ends the script outright.
  expect(existsSync(served.rcloneConfig)).toBe(process.platform === 'win32');
});

test('an unknown argument is refused with the usage', () => {
  const { status, stderr } = spawnSync(process.execPath, ['scripts/start.ts', '--srve'], {
    cwd: root,
    encoding: 'utf8',
  });
  expect([status, stderr]).toEqual([1, expect.stringContaining('Unknown argument "--srve". Usage: npm start')]);
});
