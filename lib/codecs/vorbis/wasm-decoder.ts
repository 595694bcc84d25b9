// @wasm-audio-decoders/ogg-vorbis. Its Ogg layer gets chains and trimming wrong, so we call the packet decoder beneath it.

import { eachPacket, type Codec } from '../../engine/codec';
import { Instances } from '../../wasm/instances';
import type { HeapArray } from '../../wasm/wasm';
import { unsupported } from '../../base/errors';
import { loadModule } from '../../base/lazy';
import { interleaveFloats } from '../../pcm/planar';
import { INSTALL_LIBVORBIS, type VorbisDecoding } from './backends';
import { badSetup } from './headers';

interface Internals {
  readonly _common: { readonly wasm: { readonly HEAP: ArrayBuffer; decode_packets(decoder: number): void } };
  readonly _decoder: number;
  readonly _input: HeapArray<Uint8Array>;
  readonly _inputLen: HeapArray<Uint32Array>;
  readonly _outputBufferPtr: HeapArray<Uint32Array>;
  readonly _samplesDecoded: HeapArray<Uint32Array>;
  readonly _errorsLength: HeapArray<Int32Array>;
  sendSetupHeader(packet: Uint8Array): void;
  initDsp(): void;
}

const { OggVorbisDecoder } = loadModule<{ OggVorbisDecoder: new () => { ready: Promise<void>; _decoder: Internals } }>(
  '@wasm-audio-decoders/ogg-vorbis',
);

/** libvorbis's own structures come before the package's fields, and take far fewer words than this. */
const MAX_STRUCTURE_WORDS = 1024;

interface Decoder {
  readonly internals: Internals;
  /** The one word from which the C side takes a packet's size. */
  readonly size: Uint32Array;
}

/**
 * The package keeps a pointer to a packet's size, and takes the pointer itself for the size. libvorbis then reads on
 * past a packet that ends early, as a managed bitrate makes them do. So we put the size in the pointer's place.
 */
function sizeField({ _common, _decoder, _input, _inputLen }: Internals): Uint32Array {
  const words = new Uint32Array(_common.wasm.HEAP, _decoder, MAX_STRUCTURE_WORDS);
  const at = words.findIndex((word, i) => word === _inputLen.ptr && words[i - 1] === _input.ptr);
  if (at < 0) throw new Error('the internals of @wasm-audio-decoders/ogg-vorbis have moved');
  return words.subarray(at, at + 1);
}

/** The package's heap cannot grow, and it traps when that runs out. */
const tooLarge = (): Error =>
  unsupported(
    `this Vorbis stream is damaged, or too complex to decode without libvorbis: install ${INSTALL_LIBVORBIS}`,
  );

async function create({ identification, setup }: VorbisDecoding): Promise<Decoder> {
  const wrapper = new OggVorbisDecoder();
  await wrapper.ready;
  const internals = wrapper._decoder;
  const size = sizeField(internals);
  const errors = internals._errorsLength.buf;
  errors[0] = 0;
  try {
    for (const header of [identification, setup]) {
      size[0] = header.length;
      internals.sendSetupHeader(header);
    }
    if (errors[0] === 0) internals.initDsp();
  } catch {
    if (errors[0] === 0) throw tooLarge();
  }
  if (errors[0] !== 0) throw badSetup();
  return { internals, size };
}

/** Returns the frames that the packet adds, or undefined if it is not valid. */
function decode({ internals, size }: Decoder, packet: Uint8Array): number | undefined {
  const { _common, _decoder, _input, _errorsLength, _samplesDecoded } = internals;
  // No valid packet comes near the size of the package's buffer, but for padding at its end.
  _input.buf.set(packet.subarray(0, _input.len));
  size[0] = Math.min(packet.length, _input.len);
  _errorsLength.buf[0] = _samplesDecoded.buf[0] = 0;
  try {
    _common.wasm.decode_packets(_decoder);
  } catch {
    kept = undefined;
    throw tooLarge();
  }
  return _errorsLength.buf[0] === 0 ? _samplesDecoded.buf[0] : undefined;
}

/** A decoder serves one set of headers, but any number of runs. */
let kept: { readonly headers: Buffer; readonly instances: Instances<Decoder> } | undefined;

export async function open(settings: VorbisDecoding): Promise<Codec> {
  const { identification, setup, order, bits } = settings;
  const headers = Buffer.concat([identification, setup]);
  if (!kept?.headers.equals(headers)) kept = { headers, instances: new Instances(() => create(settings)) };
  const { instances } = kept;
  const decoder = await instances.borrow();
  const { _common, _outputBufferPtr } = decoder.internals;
  const { HEAP } = _common.wasm;
  const pointers = new Uint32Array(HEAP);
  let isFresh = true;
  return {
    feed(input, out) {
      for (const packet of eachPacket(input)) {
        const decoded = decode(decoder, packet);
        // What the first packet gives is its overlap with some other run.
        const frames = isFresh ? 0 : (decoded ?? 0);
        isFresh &&= decoded === undefined;
        const room = out.newPacket((frames * order.length * bits) / 8);
        if (frames === 0) continue;
        const first = _outputBufferPtr.buf[0]! / 4;
        const planes = order.map((plane) => new Float32Array(HEAP, pointers[first + plane], frames));
        interleaveFloats(planes, bits, room);
      }
    },
    close: () => instances.giveBack(decoder),
  };
}
