import { expect, test } from 'vitest';
import { collect } from '../../conformance/scratch.ts';
import { type Answer, file, folder, listen, multistatus, resource, scripted } from './scripted.ts';

async function namesFrom(answer: Answer) {
  const { dav } = await scripted(() => answer);
  return (await collect(dav.list(['Café'], {}))).flat().map(({ name }) => name);
}

const failed = (href: string, status: number) =>
  `<d:response><d:href>${href}</d:href><d:status>HTTP/1.1 ${status} No</d:status></d:response>`;

test.each([
  ['paths', '/dav/Caf%C3%A9/', '/dav/Caf%C3%A9/a%20%231%3F+100%25.txt', '/dav/Caf%C3%A9/Caf%C3%A9/'],
  ['lower-case escapes', '/dav/Caf%c3%a9', '/dav/Caf%c3%a9/a%20%231%3f%2b100%25.txt', '/dav/Caf%c3%a9/Caf%c3%a9'],
  [
    'URLs',
    'https://inner:8/dav/Café/',
    'https://inner:8/dav/Café/a%20%231%3F+100%25.txt',
    'https://inner:8/dav/Café/Café/',
  ],
  ['unescaped names', '/dav/Café/', '/dav/Café/a #1?+100%.txt', '/dav/Café/Café/'],
  ['relative references', './', 'a%20%231%3F+100%25.txt', 'Caf%C3%A9/'],
  ['doubled slashes', '//dav//Café/', '//dav//Café//a #1?+100%.txt', '//dav//Café//Café/'],
  ['another case and Unicode form', '/DAV/cafe%CC%81/', '/DAV/cafe%CC%81/a #1?+100%.txt', '/DAV/cafe%CC%81/Café/'],
  ['the shorter path behind a proxy', '/Café/', '/Café/a #1?+100%.txt', '/Café/Café/'],
  ['the longer path behind a proxy', '/x/y/Café/', '/x/y/Café/a #1?+100%.txt', '/x/y/Café/Café/'],
  ['indented paths', '\n  /dav/Café/\n', '\n  /dav/Café/a #1?+100%.txt\n', '\n  /dav/Café/Café/\n'],
])('hrefs may be %s', async (_, self, child, namesake) => {
  expect(await namesFrom(multistatus(file(child), folder(self), folder(namesake)))).toEqual(['a #1?+100%.txt', 'Café']);
  expect(await namesFrom(multistatus(folder(self)))).toEqual([]);
});

test('a listing may leave out the folder itself, and hold more than was asked for', async () => {
  expect(await namesFrom(multistatus(folder('/dav/Café/sub/')))).toEqual(['sub']);
  const deep = multistatus(folder('/dav/Café/'), folder('/dav/Café/sub/'), file('/dav/Café/sub/a'));
  expect(await namesFrom(deep)).toEqual(['sub']);
});

test('what is closed to the user, or only locked, is left out', async () => {
  const children = [
    failed('/dav/Café/closed', 403),
    resource('/dav/Café/locked', '<d:resourcetype/>'),
    file('/dav/Café/a'),
  ];
  expect(await namesFrom(multistatus(folder('/dav/Café/'), ...children))).toEqual(['a']);
});

const many = Array.from({ length: 1500 }, (_, index) => `${index}.txt`);
const [, long] = multistatus(folder('/dav/Café/'), ...many.map((name) => file(`/dav/Café/${name}`)));

test('a long listing is whole', async () => {
  expect(await namesFrom([207, long])).toEqual(many);
});

test.each<[string, Answer]>([
  ['ends early', [207, long.replace('</d:multistatus>', '')]],
  ['is followed by an error', [207, `${multistatus(folder('/dav/Café/'))[1]}Internal Server Error`]],
  ['says that it was cut short', multistatus(folder('/dav/Café/'), file('/dav/Café/a'), failed('/dav/Café/', 507))],
  ['failed for one child', multistatus(folder('/dav/Café/'), failed('/dav/Café/a', 500))],
  ['is of another folder', multistatus(file('/other/a'), file('/other/b'))],
  ['is empty', multistatus()],
  ['defines an entity', [207, '<!DOCTYPE x [<!ENTITY e "a">]><multistatus/>']],
])('a listing that %s is not taken for the whole folder', async (_, answer) => {
  await expect(namesFrom(answer)).rejects.toMatchObject({ kind: 'unreachable' });
});

test('a folder that is redirected to its URL with a slash is asked for there, whatever host is named', async () => {
  const elsewhere = await listen(() => [500]);
  const { dav } = await scripted(({ url }) =>
    url.endsWith('/') ? multistatus(folder(url)) : [301, '', { location: `${elsewhere.origin}/dav/sub/` }],
  );
  expect(await dav.stat(['sub'], 'file', {})).toMatchObject({ kind: 'folder', name: 'sub' });
});

test('no name leads out of the top folder', async () => {
  const { dav, asked } = await scripted(() => [500]);
  await expect(dav.remove(['..', 'a'], 'file', {})).rejects.toMatchObject({ kind: 'badName' });
  expect(asked).toEqual([]);
});

test.each([
  ['70', { usedBytes: 30, totalBytes: 100 }],
  ['-3', { usedBytes: 30 }],
])('with %s bytes available, the quota is %o', async (available, quota) => {
  const numbers = `<d:quota-used-bytes>30</d:quota-used-bytes><d:quota-available-bytes>${available}</d:quota-available-bytes>`;
  const { dav } = await scripted(() => multistatus(folder('/dav/', numbers)));
  expect(await dav.quota({})).toEqual(quota);
});

test('a folder in which WebDAV is switched off is refused', async () => {
  const { dav } = await scripted(({ url }) =>
    url === '/dav/' ? multistatus(folder(url)) : url.endsWith('/') ? [405] : [301, '', { location: `${url}/` }],
  );
  await expect(collect(dav.list(['off'], {}))).rejects.toMatchObject({ kind: 'forbidden' });
});

test('a folder that holds something closed to the user is not deleted', async () => {
  const listing = multistatus(folder('/dav/sub/'), failed('/dav/sub/closed', 403));
  const { dav, asked } = await scripted(({ method }) => (method === 'PROPFIND' ? listing : [405]));
  await expect(dav.remove(['sub'], 'folder', {})).rejects.toMatchObject({ kind: 'conflict' });
  expect(asked.map(({ method }) => method)).not.toContain('DELETE');
});

test('tags count as coarse until a file has shown an ETag', async () => {
  const { dav } = await scripted(() => multistatus(folder('/dav/'), file('/dav/a')));
  expect(dav.traits.tagPrecisionMs).toBe(1000);
  await collect(dav.list([], {}));
  expect(dav.traits.tagPrecisionMs).toBeUndefined();
});
