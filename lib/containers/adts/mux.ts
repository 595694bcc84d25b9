import { unsupported } from '../../base/errors';
import { BitWriter } from '../../codecs/common/bits';
import { buildAacConfig, parseAacConfig, rateIndexOf } from '../../codecs/aac/config';
import { ELEMENT, writeProgram } from '../../codecs/aac/program';
import { eachPacket } from '../../engine/codec';
import { ByteBuffer } from '../../io/byte-buffer';
import type { Muxer } from '../../stream/muxer';
import { id3v2Tag } from '../../tags/id3v2-writer';
import { HEADER_BYTES, MAX_FRAME_BYTES, writeAdtsHeader } from './header';

const MAX_PROGRAM_BYTES = 64;

/** Tags go in front, as ID3v2. The delay and the padding cannot be stated, and so are heard. */
export const adtsMuxer: Muxer = async function* ({ parameters, batches }, { tags }) {
  const config = parseAacConfig(parameters.setup![0]!);
  const headerConfig = Buffer.from(buildAacConfig(config)).readUInt16BE();
  // Channels that the header cannot state are listed in every packet, so that a listener may join anywhere.
  const bits = new BitWriter(new Uint8Array(MAX_PROGRAM_BYTES));
  if (config.program) {
    bits.write(3, ELEMENT.program);
    writeProgram(bits, config.program, rateIndexOf(config.rate));
  }
  const program = bits.finish();
  const out = new ByteBuffer();
  out.append(id3v2Tag(tags));
  for await (const batch of batches) {
    for (const packet of eachPacket(batch)) {
      const sizeInBytes = program.length + packet.length;
      if (HEADER_BYTES + sizeInBytes > MAX_FRAME_BYTES)
        throw unsupported(`a packet of ${sizeInBytes} bytes does not fit ADTS`);
      writeAdtsHeader(out.extend(HEADER_BYTES), headerConfig, sizeInBytes);
      out.append(program);
      out.append(packet);
    }
    yield out.bytes;
    out.clear();
  }
  return undefined;
};
