// Begins a layer 3 stream midway. A frame's data may begin in those before it, so a silent frame goes first, with the bytes
// that the next one reaches back for. Every other frame is kept as it was.

import type { CutRule, TimedPacket } from '../../stream/packet-cut';
import { sealFrame, silencedFrame } from './crc';
import { enlarged, parseHeader, type Header } from './header';
import { mainDataOffset, maxReach, reachOf } from './side-info';
import { MAX_PRE_ROLL } from './track';

/** The filter banks remember less than two frames. With the silent one and a part of the next, they fit the Xing frame's field. */
const LEAD_PACKETS = 2;

const headerOf = (frame: Buffer): Header => parseHeader(frame, 0)!;

const mainDataOf = (frame: Buffer): Buffer => frame.subarray(mainDataOffset(headerOf(frame)));

function carrier(like: Header, reservoir: Buffer): TimedPacket {
  const header = enlarged(like, mainDataOffset(like) + maxReach(like));
  const data = Buffer.alloc(header.sizeInBytes);
  data.writeInt32BE(header.word);
  reservoir.copy(data, data.length - reservoir.length);
  sealFrame(data, header);
  return { data, frames: header.frames };
}

export function mp3CutRule(header: Header): CutRule {
  /** How many bytes of the reservoir are real. */
  let present = 0;

  /** The first frames of a capture lack their reservoir, and so were silent. They must not decode the carrier's zeros. */
  function mend(frame: Buffer): Buffer {
    if (present >= maxReach(header)) return frame;
    const isWhole = reachOf(frame, headerOf(frame)) <= present;
    present += mainDataOf(frame).length;
    return isWhole ? frame : silencedFrame(frame, headerOf(frame));
  }
  return {
    reachFrames: (MAX_PRE_ROLL + LEAD_PACKETS) * header.frames,
    mend,
    lead(before, first) {
      const earlier = before.slice(0, -LEAD_PACKETS).map(({ data }) => mainDataOf(data));
      const reservoir = Buffer.concat(earlier).subarray(-maxReach(header));
      present = reservoir.length;
      const kept = before.slice(-LEAD_PACKETS).map(({ data, frames }) => ({ data: mend(data), frames }));
      return [carrier(headerOf((kept[0] ?? first).data), reservoir), ...kept];
    },
  };
}
