/** What the editor tests of servers share. */
import { execFile, execFileSync } from 'node:child_process';
import os from 'node:os';
import { expect } from 'vitest';
import type { TestServer } from '../../servers/launch/testServer.ts';
import type { Editor } from '../harness/index.ts';

/** Keeps the extension from finding the AWS keys of whoever runs the tests. */
export const NO_AWS_KEYS = {
  AWS_ACCESS_KEY_ID: '',
  AWS_SECRET_ACCESS_KEY: '',
  AWS_PROFILE: '',
  AWS_CONFIG_FILE: os.devNull,
  AWS_SHARED_CREDENTIALS_FILE: os.devNull,
  AWS_EC2_METADATA_DISABLED: 'true',
};

/** Someone else, who reads and writes the same server with rclone. */
export function otherUser(server: TestServer) {
  const { pass, ...options } = server.rclone;
  if (pass) options.pass = execFileSync('rclone', ['obscure', pass], { encoding: 'utf8' }).trim();
  const remote = Object.entries(options).map(([name, value]) => [`RCLONE_CONFIG_OTHER_${name.toUpperCase()}`, value]);
  const env = { PATH: process.env.PATH, RCLONE_CONFIG: os.devNull, ...Object.fromEntries(remote) };
  const top = 'bucket' in server.settings ? `other:${server.settings.bucket}/` : 'other:';
  const run = (args: string[], input = '') =>
    new Promise<string>((resolve, reject) => {
      const flags = ['--s3-no-check-bucket', '--retries', '1'];
      const child = execFile('rclone', [...args, ...flags], { env }, (error, output) =>
        error ? reject(error) : resolve(output),
      );
      child.stdin!.on('error', () => undefined).end(input);
    });
  return {
    write: (file: string, text: string) => run(['rcat', top + file], text),
    read: (file: string) => run(['cat', top + file]),
    /** All files below the folder, sorted. */
    files: async (folder: string) =>
      (await run(['lsf', '-R', '--files-only', top + folder])).split('\n').filter(Boolean).sort(),
  };
}

export function actionsOn(editor: Editor) {
  const status = async () => (await editor.statusBar()).find(({ spoken }) => spoken.startsWith('CloudFS:'))?.text;
  return {
    status,
    synced: () => expect.poll(status).toBe('Synced'),
    read: (uri: string) =>
      editor.evaluate(
        async ({ workspace, Uri }, at) => Buffer.from(await workspace.fs.readFile(Uri.parse(at))).toString(),
        uri,
      ),
    write: (uri: string, text: string) =>
      editor.evaluate(
        ({ workspace, Uri }, at, content) => workspace.fs.writeFile(Uri.parse(at), Buffer.from(content)),
        uri,
        text,
      ),
    async enterSecrets(secret: TestServer['secret']) {
      if ('password' in secret) return editor.quickInput.enter(secret.password, /password/i);
      await editor.quickInput.enter(secret.accessKeyId, /^(?!.*Secret).*Access key/);
      await editor.quickInput.enter(secret.secretAccessKey, /Secret (access )?key/);
    },
    async look(name: string) {
      if (process.env.CLOUDFS_SCREENSHOTS) await editor.screenshot(`servers ${name}`);
    },
  };
}
