// Takes layer 3 frames out of the bit reservoir, so that each stands alone, and packs such frames into a new stream.

import { ByteBuffer } from '../../io/byte-buffer';
import { enlarged, type Header } from './header';
import { granulesOf, mainDataBytes, mainDataOffset, maxReach, reachOf, setReach, type Granule } from './side-info';
import type { OwnFrame } from './splitter';

export interface LooseFrame {
  readonly header: Header;
  /** The header and the side information. */
  readonly head: Buffer;
  readonly granules: readonly Granule[];
  readonly mainData: Buffer;
  /** How far back its main data began. */
  readonly reach: number;
}

const roomIn = (header: Header): number => header.sizeInBytes - mainDataOffset(header);

/** What a frame leaves to the next, when `spare` bytes were left to it. Negative if it does not fit. */
export function spareAfter(spare: number, { header, mainData }: LooseFrame): number {
  return Math.min(maxReach(header), spare + roomIn(header) - mainData.length);
}

export class Unpacker {
  private readonly reservoir = new ByteBuffer();

  unpack({ header, bytes }: OwnFrame): LooseFrame {
    const { reservoir } = this;
    const reach = reachOf(bytes, header);
    const granules = granulesOf(bytes, header);
    reservoir.drop(reservoir.length - reach);
    reservoir.append(bytes.subarray(mainDataOffset(header)));
    const mainData = Buffer.from(reservoir.bytes.subarray(0, mainDataBytes(granules)));
    return { header, head: bytes.subarray(0, mainDataOffset(header)), granules, mainData, reach };
  }
}

/** Clears a granule's size, big values, gain and scalefactor lengths, which makes it silent and empty. */
function silence(head: Buffer, { bitOffset }: Granule, header: Header): void {
  for (let bit = bitOffset; bit < bitOffset + (header.version === 1 ? 33 : 38); bit++)
    head[bit >> 3]! &= ~(0x80 >> (bit & 7));
}

/** Puts each frame's main data as early as it can go, which leaves the most room for those after it. */
export class Packer {
  /** Bytes at the end of the frames so far that the next may use. */
  spare = 0;
  /** The frames that hold them. */
  private readonly open: OwnFrame[] = [];

  /** Returns the frames that are now complete. */
  pack(frame: LooseFrame): OwnFrame[] {
    // Only a frame soon after a join can lack room. It gets a higher bitrate, or at the highest, loses its last granules.
    const header = enlarged(frame.header, frame.header.sizeInBytes - spareAfter(this.spare, frame));
    const bytes = Buffer.concat([frame.head], header.sizeInBytes);
    bytes.writeInt32BE(header.word);
    const granules = [...frame.granules];
    while (mainDataBytes(granules) > this.spare + roomIn(header)) silence(bytes, granules.pop()!, header);
    const mainData = frame.mainData.subarray(0, mainDataBytes(granules));
    setReach(bytes, header, this.spare);
    this.open.push({ header, bytes });

    // Counted back from the end of the new frame.
    const dataFrom = this.spare + roomIn(header);
    this.spare = spareAfter(this.spare, { ...frame, header, mainData });
    let complete = 0;
    for (let i = this.open.length - 1, roomTo = 0; i >= 0; i--) {
      const open = this.open[i]!;
      const roomFrom = roomTo + roomIn(open.header);
      const source = mainData.subarray(Math.max(0, dataFrom - roomFrom), Math.max(0, dataFrom - roomTo));
      source.copy(open.bytes, mainDataOffset(open.header) + Math.max(0, roomFrom - dataFrom));
      if (roomTo >= this.spare) complete++;
      roomTo = roomFrom;
    }
    return this.open.splice(0, complete);
  }

  finish(): OwnFrame[] {
    return this.open.splice(0);
  }
}
