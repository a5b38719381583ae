import { crc32, deflateSync } from 'node:zlib';
import type { Emulator } from './emulator.ts';
import { DEFAULT_ACCOUNT, type Scheme, SCHEMES } from './service.ts';

const LABELS: Record<Scheme, string> = { gdrive: 'Google Drive', onedrive: 'OneDrive', dropbox: 'Dropbox' };
const MONTHS = ['Jan', 'Feb', 'Mar', 'Apr', 'May', 'Jun', 'Jul', 'Aug', 'Sep', 'Oct', 'Nov', 'Dec'];
const RAINFALL_MM = [78, 61, 55, 48, 52, 40, 31, 37, 58, 84, 96, 90];
const DAY_MS = 24 * 60 * 60_000;

/** Fills the default account of each service. All of it is made up. */
export function addSampleDrives(emulator: Emulator): void {
  for (const scheme of SCHEMES) {
    const device = emulator.device(scheme);
    device.write('Notes/todo.md', '# To do\n\n- [ ] Read the rain gauge\n', { mtime: emulator.now() - 30 * DAY_MS });
    Object.entries(sampleFiles(LABELS[scheme])).forEach(([path, content], index) => {
      device.write(path, content, { mtime: emulator.now() - (index + 1) * DAY_MS });
    });
    device.write('Notes/old draft.md', '# Old draft\n\nThis one was in the trash.\n');
    device.remove('Notes/old draft.md');
    emulator.service(scheme).addSamples?.(DEFAULT_ACCOUNT);
  }
}

export function sampleFiles(label: string): Record<string, string | Uint8Array> {
  return {
    'README.md': `# Sample ${label}

This drive lives in the CloudFS emulator, so nothing here touches a real account, and it is new at each start.

- Edit \`Notes/todo.md\` and save. The upload runs in the background.
- Create, rename, move and delete files in the Explorer.
- \`Projects/rain-gauge\` is a small program, \`Data\` holds its made-up readings, and \`Pictures\` a chart of them.

![Rainfall by month](Pictures/rainfall.png)
`,
    'Notes/todo.md': '# To do\n\n- [x] Read the rain gauge\n- [ ] Add last month to the table\n- [ ] Fix the gutter\n',
    'Notes/Café ideas ☕.md': '# Café ideas\n\nA name can hold spaces, accents and emoji.\n',
    'Notes/Recipes/flatbread.md':
      '# Flatbread\n\nKnead 250 g of flour with 250 g of yoghurt and a pinch of salt.\nRoll thin, and fry in a dry pan.\n',
    'Projects/rain-gauge/README.md': '# Rain gauge\n\nSums up monthly rainfall. Run the tests with `npm test`.\n',
    'Projects/rain-gauge/package.json': pretty({
      name: 'rain-gauge',
      type: 'module',
      scripts: { test: 'node --test' },
    }),
    'Projects/rain-gauge/.gitignore': 'node_modules/\n',
    'Projects/rain-gauge/src/rainfall.js': `/** Turns "month,mm" lines, after a header, into readings. */
export function parse(csv) {
  const [, ...lines] = csv.trim().split('\\n');
  return lines.map((line) => {
    const [month, mm] = line.split(',');
    return { month, mm: Number(mm) };
  });
}

export function total(readings) {
  return readings.reduce((sum, reading) => sum + reading.mm, 0);
}

// TODO: report the wettest month too.
`,
    'Projects/rain-gauge/test/rainfall.test.js': `import assert from 'node:assert/strict';
import test from 'node:test';
import { parse, total } from '../src/rainfall.js';

test('adds up the months', () => {
  assert.equal(total(parse('month,mm\\nJan,78\\nFeb,61\\n')), 139);
});
`,
    'Data/rainfall.csv': `month,mm\n${MONTHS.map((month, index) => `${month},${RAINFALL_MM[index]}\n`).join('')}`,
    'Data/station.json': pretty({ name: 'Sample station', elevationMetres: 42, unit: 'mm' }),
    'Pictures/rainfall.png': barChart(RAINFALL_MM),
  };
}

function pretty(value: unknown): string {
  return `${JSON.stringify(value, undefined, 2)}\n`;
}

/** A two-colour PNG with a bar for each value from 0 to 100. */
function barChart(values: readonly number[]): Buffer {
  const [slot, gap, height] = [40, 8, 220];
  const width = values.length * slot + gap;
  const rows = Array.from({ length: height }, (_, y) => {
    // A row's first byte names its filter, and 0 is none.
    const row = Buffer.alloc(1 + width);
    values.forEach((value, index) => {
      if (height - y <= value * 2) row.fill(1, 1 + index * slot + gap, 1 + (index + 1) * slot);
    });
    return row;
  });
  const eightBitsFromPalette = Buffer.from([8, 3, 0, 0, 0]);
  return Buffer.concat([
    Buffer.from('89504e470d0a1a0a', 'hex'),
    pngChunk('IHDR', Buffer.concat([uint32(width), uint32(height), eightBitsFromPalette])),
    pngChunk('PLTE', Buffer.from('eef4fb2f7fd1', 'hex')),
    pngChunk('IDAT', deflateSync(Buffer.concat(rows))),
    pngChunk('IEND', Buffer.alloc(0)),
  ]);
}

function pngChunk(type: string, data: Buffer): Buffer {
  const checked = Buffer.concat([Buffer.from(type), data]);
  return Buffer.concat([uint32(data.length), checked, uint32(crc32(checked))]);
}

function uint32(value: number): Buffer {
  const bytes = Buffer.alloc(4);
  bytes.writeUInt32BE(value);
  return bytes;
}
