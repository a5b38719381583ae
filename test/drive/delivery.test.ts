/** A save in the mode `wait` returns once the cloud has it, and otherwise says why not. */
import { expect, test } from 'vitest';
import { type Stage, story } from './story.ts';

/** Saves twice, the second time while the first upload is being held up. */
async function saveTwice({ emulator, device, window }: Stage) {
  device.write('a.txt', 'base');
  await window.drive.catchUp();
  const { seen: base } = await window.read('a.txt');
  const upload = emulator.hold({ method: 'PUT' });
  const first = await window.save('a.txt', 'first', { base });
  await upload.arrived;
  const { seq } = await window.save('a.txt', 'second', { base: first.seen });
  return { upload, delivery: window.drive.delivery.of(seq!) };
}

test('a save behind one that keeps failing reports that failure', () =>
  story('onedrive', async (stage) => {
    const { upload, delivery } = await saveTwice(stage);
    stage.emulator.fail({ method: 'PUT' }, { status: 500 }, Infinity);
    upload.release();
    await expect(delivery).rejects.toThrow('not in the cloud yet. OneDrive is having trouble');
  }));

test('a save that is folded into a conflict does not count as delivered', () =>
  story('onedrive', async (stage) => {
    const { upload, delivery } = await saveTwice(stage);
    stage.device.write('a.txt', 'theirs');
    upload.release();
    await expect(delivery).rejects.toThrow('Resolve the conflict first');
  }));
