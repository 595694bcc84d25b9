import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { convert, decode, encode, formatString, parseFormat, readPcm } from '../../dist/lib';
import { crc16, crc16Step } from '../../dist/lib/codecs/flac/crc';
import { floatsToShorts, tameSamples } from '../../dist/lib/pcm/samples';
import {
  joinFloats,
  joinIntegers,
  narrowFloatsHalvesUp,
  splitToFloats,
  tamedFloats,
  widenShorts,
} from '../../dist/lib/pcm/shorts';
import { bytesOf, seededRandom, tune, viewAs } from '../support/pcm';
import { ENGINES } from '../support/run';

const check = (property, numRuns = 200) => fc.assert(property, { seed: 9, numRuns });

async function joined(items) {
  const parts = [];
  for await (const item of items) parts.push(item.data ?? item);
  return Buffer.concat(parts);
}

const integerType = fc.record({ letter: fc.constantFrom(...'suSU'), bits: fc.integer({ min: 1, max: 32 }) });
const nameOf = ({ letter, bits }) => `${letter}${bits}`;
const anyType = fc.oneof(integerType.map(nameOf), fc.constantFrom('f32', 'f64', 'a8', 'µ8'));

/** Valid samples of an integer type, the extremes among them. */
function samplesOf({ letter, bits }, count, seed) {
  const random = seededRandom(seed);
  const width = Math.ceil(bits / 8);
  const isSigned = 'sS'.includes(letter);
  const bytes = Buffer.alloc(count * width);
  for (let i = 0; i < count; i++) {
    const value = ([0, 2 ** bits - 1][i] ?? Math.floor(random() * 2 ** bits)) - (isSigned ? 2 ** (bits - 1) : 0);
    bytes[`write${isSigned ? '' : 'U'}Int${'SU'.includes(letter) ? 'BE' : 'LE'}`](value, i * width, width);
  }
  return bytes;
}

function* cut(bytes, sizes) {
  for (let at = 0, i = 0; at < bytes.length; i++) yield bytes.subarray(at, (at += sizes[i % sizes.length]));
}

test('a format string means the same with its parts in any order, and prints as it parses', () => {
  const parts = fc.tuple(
    anyType,
    fc.integer({ min: 1, max: 64 }).map((n) => `c${n}`),
    fc.integer({ min: 1, max: 1_048_575 }).map((n) => `r${n}`),
  );
  check(
    fc.property(
      parts.chain((all) => fc.tuple(fc.constant(all), fc.shuffledSubarray(all, { minLength: 3 }))),
      ([ordered, shuffled]) => {
        assert.equal(formatString(parseFormat(shuffled.join(''))), ordered.join(''));
      },
    ),
  );
});

test('any other text is a format or a usage error', () => {
  check(
    fc.property(fc.string({ unit: fc.constantFrom(...'suSUfaµmcr0123468-. x') }), (text) => {
      try {
        assert.ok(Object.keys(parseFormat(text)).length > 0);
      } catch (error) {
        assert.equal(error.kind, 'usage');
      }
    }),
    2000,
  );
});

test('any integer format survives a trip through a wider one, or through floats that hold it', () =>
  check(
    fc.asyncProperty(integerType, integerType, fc.nat(), async (a, b, seed) => {
      const [narrow, wide] = a.bits <= b.bits ? [a, b] : [b, a];
      const input = samplesOf(narrow, 64, seed);
      for (const through of [nameOf(wide), 's32', narrow.bits <= 24 ? 'f32' : 'f64']) {
        assert.deepEqual(
          await joined(convert(convert(readPcm(input, nameOf(narrow)), through), nameOf(narrow))),
          input,
        );
      }
    }),
  ));

test('every G.711 code survives a trip through s16, but for the second zero of µ-law', async () => {
  const codes = Buffer.from(Array.from({ length: 256 }, (_, code) => code));
  const trip = (type) => joined(convert(convert(readPcm(codes, type), 's16'), type));
  assert.deepEqual(await trip('a8'), codes);
  assert.deepEqual(
    await trip('µ8'),
    codes.map((code) => (code === 0x7f ? 0xff : code)),
  );
});

const readSizes = fc
  .array(fc.integer({ min: 1, max: 5000 }), { minLength: 1, maxLength: 5 })
  .map((sizes) => [...sizes, 999]);

for (const engine of ENGINES) {
  test(`a conversion does not depend on how its input is cut, ${engine}`, () => {
    const input = tune(6000);
    const rate = fc.constantFrom(8000, 44100, 48000, 47999);
    const quality = fc.constantFrom('medium', 'fastest', 'linear');
    return check(
      fc.asyncProperty(
        anyType,
        fc.integer({ min: 1, max: 8 }),
        rate,
        quality,
        fc.boolean(),
        readSizes,
        async (type, channels, rate, quality, dither, sizes) => {
          const converted = (chunks) =>
            joined(convert(readPcm(chunks), `${type}c${channels}r${rate}`, { engine, quality, dither }));
          assert.ok((await converted(cut(input, sizes))).equals(await converted(input)));
        },
      ),
      40,
    );
  });

  test(`an encoding does not depend on how its input is cut, ${engine}`, () => {
    const input = tune(15_000);
    const options = fc.constantFrom(
      { codec: 'mp3' },
      { codec: 'mp3', rate: 32000 },
      { codec: 'mp3', jobs: 2 },
      { codec: 'vorbis' },
      { codec: 'opus' },
      { codec: 'flac' },
    );
    return check(
      fc.asyncProperty(options, readSizes, async (settings, sizes) => {
        const encoded = (chunks) => joined(encode(readPcm(chunks), { ...settings, engine }));
        assert.ok((await encoded(cut(input, sizes))).equals(await encoded(input)));
      }),
      24,
    );
  });

  test(`FLAC and WAV give back any integer audio, ${engine}`, () =>
    check(
      fc.asyncProperty(
        integerType,
        fc.integer({ min: 1, max: 8 }),
        fc.nat(5000),
        fc.constantFrom('flac', 'wav'),
        async (type, channels, frames, codec) => {
          fc.pre(engine === 'native' || type.bits <= 24);
          const input = samplesOf(type, frames * channels, frames);
          const file = encode(readPcm(input, `${nameOf(type)}c${channels}`), { codec, engine });
          assert.ok((await joined(decode(file, { format: nameOf(type), engine }))).equals(input));
        },
      ),
      80,
    ));
}

test("FLAC's folded CRC-16 equals the one taken byte by byte", () =>
  check(
    fc.property(fc.oneof(fc.nat(1000), fc.nat(140_000)), fc.nat(7), fc.nat(0xffff), (length, from, initial) => {
      const bytes = samplesOf({ letter: 'u', bits: 8 }, from + length, length);
      assert.equal(crc16(bytes, from, bytes.length, initial), bytes.subarray(from).reduce(crc16Step, initial));
    }),
  ));

test('the vector loop for stereo rounds to nearest, saturates, and writes no further than it should', () =>
  check(
    fc.property(
      fc.array(fc.oneof(fc.float(), fc.float({ min: -1, max: 1 })), { minLength: 1, maxLength: 40 }),
      (values) => {
        const planes = [Float32Array.from(values), Float32Array.from(values).reverse()];
        const [out, again] = [0, 1].map(() => Buffer.alloc(4 * values.length + 4, 7));
        assert.ok(joinFloats(planes, out.subarray(0, -4)));
        const shorts = planes.map((plane, channel) =>
          Int32Array.from(plane, (_, i) => out.readInt16LE(4 * i + 2 * channel)),
        );
        planes.forEach((plane, channel) =>
          plane.forEach((value, i) => {
            assert.ok(Math.abs(shorts[channel][i] - Math.max(-32768, Math.min(32767, 32768 * value || 0))) <= 0.5);
          }),
        );
        assert.ok(joinIntegers(shorts, again.subarray(0, -4)));
        assert.deepEqual([again, out.readUInt32LE(out.length - 4)], [out, 0x07070707]);
      },
    ),
  ));

test('the vector loops around the resampler give what the plain ones do', () => {
  const nearHalf = fc.tuple(fc.integer({ min: -32769, max: 32768 }), fc.constantFrom(0.5, 0.49999997, 0.50000006));
  const sample = fc.oneof(
    fc.float(),
    nearHalf.map(([whole, part]) => ((whole % 3 ? whole : 0) + part) / 32768),
  );
  check(
    fc.property(fc.array(sample, { minLength: 1, maxLength: 40 }), (values) => {
      const floats = Float32Array.from(values);
      const [actual, expected] = [0, 1].map(() => new Int16Array(floats.length));
      assert.ok(narrowFloatsHalvesUp(floats, bytesOf(actual)));
      floatsToShorts(floats, expected);
      assert.deepEqual(actual, expected);
      const tamed = viewAs(Float32Array, tamedFloats(bytesOf(floats), 16));
      tameSamples(floats, 16);
      assert.deepEqual(tamed, floats);
    }),
  );
});

test('the vector loops that read s16 give every sample exactly, at any alignment, and write no further', () =>
  check(
    fc.property(fc.integer({ min: 1, max: 8192 }), fc.nat(3), fc.constantFrom(1, 2 ** -15), (frames, offset, scale) => {
      const data = samplesOf({ letter: 'u', bits: 8 }, offset + 4 * frames, frames).subarray(offset);
      const expected = Int32Array.from({ length: 2 * frames }, (_, i) => data.readInt16LE(2 * i));
      const wide = new Int32Array(2 * frames);
      assert.ok(widenShorts(data, wide));
      assert.deepEqual(wide, expected);
      const planes = [0, 1].map(() => new Float32Array(frames + 1).fill(7));
      assert.ok(splitToFloats(data, planes, scale));
      planes.forEach((plane, channel) =>
        assert.deepEqual(
          plane,
          plane.map((_, i) => (i < frames ? expected[2 * i + channel] * scale : 7)),
        ),
      );
    }),
    40,
  ));
