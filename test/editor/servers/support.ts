/** What the editor tests of servers share. */
import os from 'node:os';
import { text } from 'node:stream/consumers';
import { expect } from 'vitest';
import { connectS3 } from '../../../src/providers/paths/s3/index.ts';
import { surroundings, webdavClient, writeOf } from '../../servers/connect.ts';
import type { TestServer, WebdavTestServer } from '../../servers/launch/testServer.ts';
import type { Editor } from '../harness/index.ts';
import { lookInBothThemes } from '../looking.ts';

/** Keeps the extension from finding the AWS keys of whoever runs the tests. */
export const NO_AWS_KEYS = {
  AWS_ACCESS_KEY_ID: '',
  AWS_SECRET_ACCESS_KEY: '',
  AWS_PROFILE: '',
  AWS_CONFIG_FILE: os.devNull,
  AWS_SHARED_CREDENTIALS_FILE: os.devNull,
  AWS_EC2_METADATA_DISABLED: 'true',
};

/** Someone else on the same server, with a bare client: no cache, no conditions, and nothing hidden from a listing. */
export function otherUser(server: TestServer) {
  const { settings, secret } = server;
  const client =
    settings.type === 's3'
      ? connectS3(settings, { ...surroundings, secrets: async () => secret })
      : webdavClient(server as WebdavTestServer);
  const pathOf = (file: string) => file.split('/').filter(Boolean);

  async function filesBelow(folder: string[]): Promise<string[]> {
    const found: string[] = [];
    for (const { kind, name } of (await Array.fromAsync(client.list(folder, {}))).flat()) {
      const below = kind === 'file' ? [name] : (await filesBelow([...folder, name])).map((file) => `${name}/${file}`);
      found.push(...below);
    }
    return found.sort();
  }

  return {
    async write(file: string, content: string) {
      const path = pathOf(file);
      for (let depth = 1; depth < path.length && settings.type === 'webdav'; depth++) {
        if (!(await client.stat(path.slice(0, depth), 'folder', {})))
          await client.makeFolder!(path.slice(0, depth), {});
      }
      await client.write(path, writeOf(content));
    },
    read: async (file: string) => text((await client.read(pathOf(file), {})).body),
    files: (folder: string) => filesBelow(pathOf(folder)),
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
    look: (name: string) => lookInBothThemes(editor, `servers ${name}`),
  };
}
