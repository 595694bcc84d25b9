import assert from 'node:assert/strict';
import { mkdtempSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { heightOf } from '../../dist/lib/meter/picture/spectrogram';
import { frequencyTicks, timeTicks } from '../../dist/lib/meter/picture/ticks';
import { start } from '../support/background';
import { synthesise, tune } from '../support/pcm';
import { assertFails, ourPath, ours, run, scratch, scratchFile, theirs } from '../support/run';
import { until } from '../support/sound';

const WIDTH = 1600;
const PLOT = { left: 92, width: 1400, rows: 480, bottomMargin: 48 };

/** The picture as ffmpeg decodes it. `column` takes a share of the duration, and gives [r, g, b] from the bottom up. */
function draw(input, format) {
  const path = scratchFile('', '.png');
  const figures = ours('pcmstat', ['-i', format, '--png', path], { input });
  const pixels = theirs('ffmpeg', ['-v', 'error', '-i', path, '-f', 'rawvideo', '-pix_fmt', 'rgb24', '-']);
  const height = pixels.length / 3 / WIDTH;
  assert.ok(Number.isInteger(height) && height > PLOT.rows);
  const column = (time) =>
    Array.from({ length: height - PLOT.bottomMargin }, (_, up) => {
      const at = 3 * ((height - PLOT.bottomMargin - 1 - up) * WIDTH + PLOT.left + Math.floor(time * PLOT.width));
      return [...pixels.subarray(at, at + 3)];
    });
  return { figures, column };
}

const brightness = ([r, g, b]) => r + g + b;
const isWave = ([r, , b]) => b > 190 && r < 160;
const isRed = ([r, g]) => r === 255 && g < 100;

test('tones lie at their time and frequency, in a short stream and in one whose columns were merged', () => {
  for (const frames of [40000, 6000000]) {
    const period = (frame) => (frame < frames / 4 ? 40 : 5);
    // The channels are in opposite phase, which must not cancel.
    const input = synthesise(Int16Array, frames, 2, (frame, channel) =>
      frame > frames * 0.75 ? 0 : (channel ? -1 : 1) * 30000 * Math.sin((2 * Math.PI * frame) / period(frame)),
    );
    const { column } = draw(input, 's16');
    for (const time of [0.02, 0.23, 0.27, 0.73]) {
      const rows = column(time).slice(0, PLOT.rows).map(brightness);
      const row = (rows.indexOf(Math.max(...rows)) + rows.lastIndexOf(Math.max(...rows))) / 2;
      assert.ok(Math.abs(row - PLOT.rows * heightOf(2 / period(time * frames))) <= 3, `${time}: row ${row}`);
      assert.ok(Math.max(...rows) > 700, 'a tone near full scale is near white');
      assert.ok(column(time).slice(PLOT.rows).filter(isWave).length > 200);
    }
    for (const time of [0.77, 0.99]) {
      assert.ok(
        column(time)
          .slice(0, PLOT.rows)
          .every((pixel) => brightness(pixel) < 30),
      );
      assert.ok(column(time).slice(PLOT.rows).filter(isWave).length < 20);
    }
  }
});

test('clipping is marked where it happens, and the figures are as without a picture', () => {
  const input = synthesise(Int16Array, 140000, 1, (frame) => (frame === 70050 ? 32767 : 9000 * Math.sin(frame)));
  const { column, figures } = draw(input, 's16c1');
  const marks = (time) =>
    column(time)
      .slice(PLOT.rows, PLOT.rows + 280)
      .filter(isRed).length;
  assert.ok(marks(0.5) >= 4);
  assert.equal(marks(0.49) + marks(0.51), 0);
  assert.deepEqual(figures, ours('pcmstat', ['-i', 's16c1'], { input }));
});

test('any length and format can be drawn', () => {
  const audio = tune(3000);
  for (const [format, bytes] of [
    ['s16', 0],
    ['s16', 4],
    ['U24c6r48000', 1800],
    ['µ8c8r1', 12000],
    ['a8c1r1', 12000],
    ['u8c7r8000', 7000],
    ['f32c1r1048575', 12000],
    ['S16c64', 1280],
  ]) {
    const lit = draw(audio.subarray(0, bytes), format).column(0.5).slice(0, PLOT.rows);
    assert.equal(lit.filter((pixel) => brightness(pixel) > 30).length > 50, bytes > 0, format);
  }
});

test('the axes have round labels at the right places', () => {
  const labels = (ticks) => ticks.map(({ label }) => label).join(' ');
  assert.equal(labels(timeTicks(0.0005).slice(0, 4)), '0 ms 0.05 ms 0.1 ms 0.15 ms');
  assert.equal(labels(timeTicks(7)), [...Array(15).keys()].map((half) => `${half / 2} s`).join(' '));
  assert.equal(labels(timeTicks(215)), '0:00 0:30 1:00 1:30 2:00 2:30 3:00 3:30');
  assert.deepEqual(timeTicks(4200).at(-2), { position: 3900 / 4200, label: '1:05:00' });
  const kilohertz = frequencyTicks(48000, 0.05).find(({ label }) => label === '1 kHz');
  assert.equal(kilohertz.position, heightOf(1000 / 24000));
});

test('a path that cannot be written fails before the stream ends', async () => {
  const meter = start(ourPath('pcmstat'), ['-i', 's16', '--png', join(scratch, 'absent/a.png')]);
  assertFails(await meter.ended, 'pcmstat', 1, /absent\/a\.png: cannot create/);
  assertFails(run('pcmstat', ['--png', '/dev/full']), 'pcmstat', 1, /no space left/);
});

test('an interrupted run leaves the old picture, and nothing else', async () => {
  const folder = mkdtempSync(join(scratch, 'picture'));
  writeFileSync(join(folder, 'a.png'), 'old');
  const meter = start(ourPath('pcmstat'), ['-i', 's16', '--png', join(folder, 'a.png')]);
  await until('the new file is begun', () => readdirSync(folder).length === 2);
  assert.equal((await meter.stop('SIGINT')).signal, 'SIGINT');
  assert.deepEqual(readdirSync(folder), ['a.png']);
  assert.equal(readFileSync(join(folder, 'a.png'), 'utf8'), 'old');
});
