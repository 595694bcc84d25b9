// The libavcodec in @mediabunny/aac-encoder. The package's entry point serves only mediabunny, so we load the module beneath.

import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { compileFunction } from 'node:vm';
import type { Codec } from '../../engine/codec';
import { Instances } from '../../wasm/instances';
import type { AacEncoding } from './backends';
import { PACKET_FRAMES } from './config';
import { encodingCodec, type PacketEncoder } from './packet-codec';

interface Exports {
  readonly HEAPU8: Uint8Array;
  _init_encoder(channels: number, rate: number, bitsPerSecond: number): number;
  _get_encode_input_ptr(encoder: number, sizeInBytes: number): number;
  _send_frame(encoder: number, time: bigint): number;
  _flush_encoder_start(encoder: number): void;
  _receive_packet(encoder: number): number;
  _get_encoded_data(encoder: number): number;
  _close_encoder(encoder: number): void;
}

type Factory = (options: { printErr: () => void }) => Promise<Exports>;

/** The module is CommonJS with one use of `import.meta`, which neither of Node's loaders accepts. */
function load(): Promise<Exports> {
  const path = join(dirname(require.resolve('@mediabunny/aac-encoder')), '../modules/build/aac.js');
  const source = readFileSync(path, 'utf8').replace('import.meta.url', "''");
  const exports = {} as { default: Factory };
  (compileFunction(source, ['exports'], { filename: path }) as (exports: object) => void)(exports);
  return exports.default({ printErr: () => undefined });
}

const instances = new Instances(load);

function check(status: number): number {
  if (status < 0) throw new Error(`@mediabunny/aac-encoder failed, with status ${status}`);
  return status;
}

function openEncoder(wasm: Exports, channels: number, rate: number, bitsPerSecond: number): PacketEncoder {
  const handle = wasm._init_encoder(channels, rate, bitsPerSecond);
  if (!handle) throw new Error('@mediabunny/aac-encoder refuses the settings');
  let position = 0;

  function send(planes: Float32Array): void {
    const address = wasm._get_encode_input_ptr(handle, planes.byteLength);
    const interleaved = new Float32Array(wasm.HEAPU8.buffer, address, planes.length);
    for (let channel = 0; channel < channels; channel++) {
      for (let at = 0; at < PACKET_FRAMES; at++)
        interleaved[at * channels + channel] = planes[channel * PACKET_FRAMES + at]!;
    }
    check(wasm._send_frame(handle, BigInt(position)));
    position += PACKET_FRAMES;
  }
  return {
    *encode(planes) {
      if (planes) send(planes);
      else wasm._flush_encoder_start(handle);
      for (let size; (size = check(wasm._receive_packet(handle))) > 0;) {
        yield new Uint8Array(wasm.HEAPU8.buffer, wasm._get_encoded_data(handle), size);
      }
    },
    close: () => wasm._close_encoder(handle),
  };
}

export async function open(settings: AacEncoding): Promise<Codec> {
  const wasm = await instances.borrow();
  const codec = encodingCodec(settings, (channels, share) => openEncoder(wasm, channels, settings.format.rate, share));
  return {
    ...codec,
    close() {
      codec.close();
      instances.giveBack(wasm);
    },
  };
}
