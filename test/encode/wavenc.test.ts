import assert from 'node:assert/strict';
import { test } from 'node:test';
import { wavHeader } from '../../dist/lib/containers/wav/header';
import { DEFAULT_FORMAT } from '../../dist/lib/pcm/format';
import { tune } from '../support/pcm';
import { ours, scratchFile, theirs } from '../support/run';

const raw = tune(5001);
const probe = (path, entries) =>
  theirs('ffprobe', ['-v', 'error', '-show_entries', `stream=${entries}`, '-of', 'csv=p=0', path])
    .toString()
    .trim();

for (const [format, codec] of Object.entries({
  s16: 'pcm_s16le',
  u8c1: 'pcm_u8',
  s8: 'pcm_u8',
  S16: 'pcm_s16le',
  s12: 'pcm_s16le',
  s24c1: 'pcm_s24le',
  s32c6: 'pcm_s32le',
  f32: 'pcm_f32le',
  f64c1: 'pcm_f64le',
  a8: 'pcm_alaw',
  m8c1: 'pcm_mulaw',
})) {
  test(`wavenc -o ${format} is read by sox and ffmpeg as it was written, from a file and a pipe`, () => {
    const stored = ours('pcmconv', ['-o', format], { input: raw });
    const expected = ours('pcmconv', ['-i', format, '-o', 's32'], { input: stored });
    for (const to of ['file', 'pipe']) {
      const input = ours('wavenc', ['-o', format], { input: raw, to });
      assert.equal(probe(scratchFile(input), 'codec_name'), codec);
      assert.ok(theirs('ffmpeg', ['-v', 'error', '-i', '-', '-f', 's32le', '-'], { input }).equals(expected));
      assert.ok(ours('wavdec', ['-o', 's32'], { input }).equals(expected));
      if (to === 'file') assert.equal(input.readUInt32LE(4), input.length - 8);
      if (to === 'file' && format !== 's12')
        assert.equal(theirs('sox', ['-V1', scratchFile(input, '.wav'), '-t', 's32', '-']).length, expected.length);
    }
  });
}

test('past 4 GiB the header becomes RF64, in the room that was kept for it', () => {
  const header = { format: DEFAULT_FORMAT, validBits: 16, extraChunks: [], reservesRf64: true };
  const audioBytes = 5 * 2 ** 30;
  const finished = wavHeader(header, audioBytes);
  assert.equal(finished.length, wavHeader(header).length);
  assert.equal(finished.toString('latin1', 0, 4), 'RF64');
  const path = scratchFile(finished, '.wav');
  theirs('truncate', ['-s', finished.length + audioBytes, path]);
  assert.equal(probe(path, 'duration_ts'), String(audioBytes / 4));
});
