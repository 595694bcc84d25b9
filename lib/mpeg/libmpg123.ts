import { ENCODING, FLAG, Mpg123 } from '../../native/mpg123';
import { eachPacket, type Codec } from '../codec/codec';
import { freeFormatPrimer, type MpegDecoding } from './decoders';

export { version } from '../../native/mpg123';

/** For two frames, as a primed decoder gives at first. */
const ROOM_BYTES = 2 * 1152 * 2 * 4;

export function open({ bits }: MpegDecoding): Codec {
  let decoder: Mpg123 | undefined;
  let isFresh = true;
  return {
    feed(input, out) {
      for (const frame of eachPacket(input)) {
        const primer = isFresh ? freeFormatPrimer(frame) : undefined;
        const flags = FLAG.quiet | FLAG.noResync | FLAG.ignoreInfoFrame | (primer ? 0 : FLAG.noReadahead);
        decoder ??= new Mpg123(flags, bits === 16 ? ENCODING.s16 : ENCODING.f32);
        const room = out.reserve(ROOM_BYTES);
        const size = decoder.decode(primer ? Buffer.concat([primer, frame]) : frame, room);
        if (primer && size) room.copyWithin(0, size / 2, size);
        out.commitPacket((size ?? 0) / (primer ? 2 : 1));
        isFresh = size === undefined;
        if (isFresh) decoder.restart();
      }
    },
    close: () => decoder?.close(),
  };
}
