/** What Google Drive says of an item may be wrong or incomplete. */
import { describe, expect, test } from 'vitest';
import { json } from '../emulator/http.ts';
import { bytesOf, listAll, seededBytes, textOf } from '../support/index.ts';
import { isSave, ME, story } from './gdrive-story.ts';
import { rejectsWith } from './scratch.ts';

const [PHOTO, RETOUCHED] = [seededBytes(4000), seededBytes(5000)];

describe('a photo whose stated hash is wrong', () => {
  test('is read, saved over, copied and read from its history, and each upload is sent once', async () => {
    const { emulator, provider, device, seen, save, create, myDrive } = await story(
      'wrongPhotoHashes',
      'openRevisions',
    );
    const file = await seen('a.jpg', PHOTO);
    expect(PHOTO.equals(await bytesOf(provider.download(file.id)))).toBe(true);
    const saved = await save(file, RETOUCHED);
    expect(saved).toEqual({ item: expect.anything() });
    expect(await create('b.jpg', PHOTO)).toEqual({ item: expect.anything() });
    await provider.copy!(file.id, myDrive.at('c.jpg'));
    expect(emulator.count(isSave)).toBe(2);
    expect(device.read('c.jpg').bytes()).toEqual(RETOUCHED);
    const [, older] = await provider.history!.list(file.id);
    expect(PHOTO.equals(await bytesOf(provider.history!.download(file.id, older!.id)))).toBe(true);
  });

  test('does not conflict with itself after a lost reply', async () => {
    const { emulator, device, seen, save } = await story('wrongPhotoHashes');
    const file = await seen('a.jpg', PHOTO);
    emulator.fail(isSave, 'lostReply');
    expect((await save(file, RETOUCHED)).buried).toBeUndefined();
    expect(device.revisions('a.jpg')).toHaveLength(2);
  });

  test("still shows someone else's revision under ours", async () => {
    const { emulator, device, seen, save } = await story('wrongPhotoHashes', 'ignoreIfMatch');
    const file = await seen('a.jpg', PHOTO);
    emulator.intercept((request) => void (isSave(request) && device.write('a.jpg', 'theirs')));
    expect((await save(file, RETOUCHED)).buried).toMatchObject({ size: 6 });
  });
});

describe('a file that is altered on arrival', () => {
  test.each([[[]], [['wrongPhotoHashes']]])('counts as rewritten if it grows alike twice %j', async (quirks) => {
    const { device, save, create } = await story('growingPhotos', ...quirks);
    const made = await create('a.jpg', PHOTO);
    expect(made).toMatchObject({ rewritten: true, item: { size: PHOTO.length + 12 } });
    const saved = await save(made.item, RETOUCHED);
    expect(saved).toMatchObject({ rewritten: true, buried: undefined, item: { size: RETOUCHED.length + 12 } });
    expect([device.list(''), device.trashed()]).toEqual([['a.jpg'], []]);
  });

  test('counts as damaged if bytes of ours are gone, however alike', async () => {
    const { device, seen, save, create } = await story('corruptUploads');
    await rejectsWith('damaged', save(await seen('a.jpg', PHOTO), RETOUCHED));
    await rejectsWith('damaged', create('b.jpg', PHOTO));
    expect(device.list('')).toEqual(['a.jpg']);
  });
});

describe('an item that its bytes do not stand for', () => {
  const KINDS = ['document', 'script', 'form', 'site', 'map', 'jam', 'vid', 'drive-sdk.123', 'unknown'];

  test.each(KINDS)('is marked as an export, also behind a shortcut or a share: %s', async (kind) => {
    const { provider, device, colleague, at } = await story();
    device.addShortcut('link', device.addDocument('own', kind, 'text').id);
    colleague.addDocument('theirs', kind, 'text');
    colleague.share('theirs', ME, 'writer');
    const items = [...(await listAll(provider, 'root')), ...(await listAll(provider, (await at('Shared with me')).id))];
    expect(items.map(({ exported }) => exported)).toEqual([true, true, true]);
  });

  async function statedAs(fields: object) {
    const given = await story();
    const { id } = given.device.write('a', 'content');
    const reply = json({ id, name: 'a', mimeType: 'text/plain', ...fields });
    given.emulator.fail({ url: `/files/${id}?fields` }, { reply }, Infinity);
    return given.provider.download(id);
  }

  test('does not read as empty if it is a shortcut that names no target', async () => {
    await rejectsWith('notFound', statedAs({ mimeType: 'application/vnd.google-apps.shortcut' }));
  });

  test.each([
    ['left out', {}],
    ['0 beside the hash of its content', { size: '0', md5Checksum: '9a0364b9e99bb480dd25e1f0284c8555' }],
  ])('does not read as empty if its size is %s', async (_, fields) => {
    const download = await statedAs(fields);
    expect(download.item.sizeUnknown).toBe(true);
    expect(await textOf(download)).toBe('content');
  });
});
