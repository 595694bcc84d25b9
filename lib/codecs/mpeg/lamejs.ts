// lamejs's Mp3Encoder takes no settings but the bitrate, so we wire its parts together ourselves.

import { readFileSync } from 'node:fs';
import { basename } from 'node:path';
import { compileFunction } from 'node:vm';
import type { Codec } from '../../engine/codec';
import type { Mp3Encoding } from './encoders';
import { encodingCodec, ROOM_BYTES, STEP_FRAMES, type LameEncoder } from './lame-codec';

interface Part {
  setModules(...parts: unknown[]): void;
}

type Flags = Record<string, unknown>;

interface Lame extends Part {
  readonly enc: { readonly psy: unknown };
  lame_init(): Flags;
  lame_init_params(flags: Flags): number;
  lame_encode_buffer(
    flags: Flags,
    left: Float32Array,
    right: Float32Array,
    frames: number,
    out: Int8Array,
    at: number,
    room: number,
  ): number;
  lame_encode_flush(flags: Flags, out: Int8Array, at: number, room: number): number;
}

/** The globals that lamejs's files use without importing them. They also assign `firbuf` without declaring it. */
const SHARED = ['MPEGMode', 'Lame', 'BitStream'];

type Share = (values: unknown[]) => void;
type Wrapper = (module: object, require: (id: string) => unknown) => Share;

const modules = new Map<string, { exports: unknown; share?: Share }>();

/** As `require`, but gives each file variables of its own where it would use globals, which are not ours to set. */
function load<Module>(id: string): Module {
  const name = basename(id, '.js');
  if (!modules.has(name)) {
    const filename = require.resolve(`lamejs/src/js/${name}.js`);
    const names = SHARED.join(', ');
    const source = `var firbuf, ${names}; ${readFileSync(filename, 'utf8')}\nreturn (values) => { [${names}] = values; };`;
    const module: { exports: unknown; share?: Share } = { exports: {} };
    modules.set(name, module);
    module.share = (compileFunction(source, ['module', 'require'], { filename }) as Wrapper)(module, load);
  }
  return modules.get(name)!.exports as Module;
}

const make = <Made = Part>(name: string): Made => new (load<new () => Made>(name))();

const modes = load<Record<string, unknown>>('MPEGMode');

function wired(): Lame {
  const lame = make<Lame>('Lame');
  const [gain, bits, presets, tables] = [make('GainAnalysis'), make('BitStream'), make('Presets'), make('QuantizePVT')];
  const [quantize, tag, version] = [make('Quantize'), make('VBRTag'), make('Version')];
  const [reservoir, huffman] = [make('Reservoir'), make('Takehiro')];
  const shared = SHARED.map(load);
  for (const { share } of modules.values()) share?.(shared);
  const unused = {};
  lame.setModules(gain, bits, presets, tables, quantize, tag, version, unused, unused);
  bits.setModules(gain, unused, version, tag);
  presets.setModules(lame);
  quantize.setModules(bits, reservoir, tables, huffman);
  tables.setModules(huffman, reservoir, lame.enc.psy);
  reservoir.setModules(bits);
  huffman.setModules(tables);
  tag.setModules(lame, bits, version);
  return lame;
}

export function open({ format, bitrate, mode, effort = 3, isUnfiltered }: Mp3Encoding): Codec {
  const lame = wired();
  const flags = Object.assign(lame.lame_init(), {
    num_channels: format.channels,
    in_samplerate: format.rate,
    // Left to choose, it resamples, into silence or noise.
    out_samplerate: format.rate,
    brate: bitrate.kind === 'cbr' ? bitrate.kbps : undefined,
    mode: modes[mode === 'mono' ? 'MONO' : mode === 'stereo' ? 'STEREO' : 'JOINT_STEREO'],
    force_ms: mode === 'force',
    quality: effort,
    ...(isUnfiltered && { lowpassfreq: -1, highpassfreq: -1 }),
    bWriteVbrTag: false,
    write_id3tag_automatic: false,
    // Its reservoir corrupts the stream.
    disable_reservoir: true,
  });
  if (lame.lame_init_params(flags) !== 0) throw new Error('lamejs refuses the settings');
  const planes = Array.from({ length: format.channels }, () => new Float32Array(STEP_FRAMES));
  const room = new Int8Array(ROOM_BYTES);

  function output(sizeInBytes: number): Uint8Array {
    if (!(sizeInBytes >= 0)) throw new Error(`lamejs failed, with status ${sizeInBytes}`);
    return new Uint8Array(room.buffer, 0, sizeInBytes);
  }
  const encoder: LameEncoder = {
    fullScale: 32768,
    planes: () => planes,
    encode: (frames) =>
      output(lame.lame_encode_buffer(flags, planes[0]!, planes.at(-1)!, frames, room, 0, room.length)),
    flush: () => output(lame.lame_encode_flush(flags, room, 0, room.length)),
    close: () => undefined,
  };
  return encodingCodec(encoder, format);
}
