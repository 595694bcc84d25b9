import assert from 'node:assert/strict';
import { join } from 'node:path';
import { test } from 'node:test';
import { startMixfs, succeeds } from '../support/mixfs';
import { startPulse } from '../support/pulse';
import { scratchFile, theirs } from '../support/run';
import { pcm, RATE, samplesOf, until } from '../support/sound';

test('an MP3 and a FLAC are heard together through a sound server, and mix 80 turns them down', async (t) => {
  const pulse = await startPulse(t);
  const mix = await startMixfs(t, { pulse });
  const tone = (side) =>
    pcm(1, (frame, channel) => (channel === side ? 20000 * Math.sin((2 * Math.PI * 441 * frame) / RATE) : 0));
  const raw = ['-v', 'error', '-f', 's16le', '-ar', RATE, '-ac', 2, '-stream_loop', 59, '-i'];
  theirs('ffmpeg', [...raw, scratchFile(tone(0)), '-b:a', '192k', '-compression_level', 9, join(mix.folder, 'a.mp3')]);
  theirs('ffmpeg', [...raw, scratchFile(tone(1)), join(mix.folder, 'b.flac')]);
  const recording = await pulse.record();
  const players = [mix.shell('exec mp3dec <a.mp3 >"$audio"'), mix.shell('exec flacdec <b.flac >"$audio"')];
  /** Whether both tones are at this gain, within 5%, in the last tenth of a second. */
  const bothAt = (gain) =>
    [0, 1].every((side) => {
      assert.ok(players[side].running(), players[side].stderr());
      const last = samplesOf(recording.heard().subarray(-4 * 4410)).filter((_, i) => i % 2 === side);
      return Math.abs(Math.max(...last) / (20000 * gain) - 1) < 0.05;
    });
  await until('both are heard', () => bothAt(1));
  assert.deepEqual((await mix.streams()).map(({ command }) => command).sort(), ['flacdec', 'mp3dec']);
  await succeeds(mix.shell('echo mix 80 >"$mix/volume"'));
  await until('both are 12 dB down', () => bothAt(0.2504));
});
