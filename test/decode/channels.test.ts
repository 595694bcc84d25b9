import assert from 'node:assert/strict';
import { test } from 'node:test';
import { ENGINES } from '../support/run';
import { assertClose, assertDecodes, decoded, shortsOf, strongestTones } from './decoding';
import { byMpg123, byOggdec, byOpusdec, flac, lame, oggenc, opusenc, soundOf } from './inputs';

/** In WAV order. The fourth is low, since encoders keep only the bass of the LFE. */
const TONES = [0.05, 0.07, 0.09, 0.01, 0.11, 0.13, 0.15, 0.17];
const ENCODERS = { WAV: ({ wav }) => wav, FLAC: flac, Vorbis: oggenc, Opus: opusenc };

for (const [name, encode] of Object.entries(ENCODERS)) {
  test(`${name} puts each of 3 to 8 channels in its place`, async () => {
    for (const channels of [3, 4, 5, 6, 7, 8]) {
      const input = encode(
        soundOf(4800, (frame, channel) => 0.3 * Math.sin(frame * TONES[channel]), { channels, rate: 48000 }),
      );
      for (const engine of ENGINES) {
        const pcm = await decoded(input, { engine });
        assert.deepEqual(strongestTones(pcm, channels, TONES), [...TONES.keys()].slice(0, channels), engine);
      }
      if (channels === 6) await assertDecodes('anydec', input, await decoded(input), { lsb: 2 });
    }
  });

  test(`${name} in 5.1 and 7.1 folds down without clipping`, async () => {
    for (const channels of [6, 8]) {
      const wave = (frame) => 0.9 * Math.sin(frame * 0.01);
      const folded = await decoded(encode(soundOf(9600, wave, { channels, rate: 48000 })), { output: 'c2' });
      const middle = (pcm) => pcm.subarray(4 * 2400, 4 * 7200);
      assertClose(middle(folded), middle(soundOf(9600, wave).pcm), name === 'WAV' || name === 'FLAC' ? 1 : 2500);
    }
  });
}

const square = soundOf(9600, (frame) => (frame % 200 < 100 ? 1 : -1), { rate: 48000 });

for (const [tool, encode, reference] of [
  ['mp3dec', lame, byMpg123],
  ['oggdec', oggenc, byOggdec],
  ['opusdec', opusenc, byOpusdec],
]) {
  test(`${tool} saturates what overshoots full scale`, async () => {
    const input = encode(square);
    const floats = new Float32Array(Uint8Array.from(await decoded(input, { output: 'f32' })).buffer);
    assert.ok(floats.some((sample) => sample > 1.02) && floats.some((sample) => sample < -1.02));
    await assertDecodes(tool, input, reference(input), { lsb: 2 });
    for (const engine of ENGINES) {
      const converted = shortsOf((await decoded(input, { engine, output: 'S16' })).swap16());
      assert.ok(
        floats.every((sample, i) => Math.abs(sample) < 1.001 || converted[i] === (sample > 0 ? 32767 : -32768)),
      );
    }
  });
}
