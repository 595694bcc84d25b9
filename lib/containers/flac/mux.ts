import { checkRange } from '../../base/limits';
import { BLOCK_TYPE, MASK_FIELD, MAX_BLOCK_BYTES, metadataBytes } from '../../codecs/flac/metadata';
import type { Muxer } from '../../stream/muxer';
import type { PacketBatch } from '../../stream/track';
import { tagBlocks, type FlacBlock } from '../../tags/flac-blocks';
import type { Field } from '../../tags/tags';

export interface FlacMuxerOptions {
  /** The size of a padding block, in which tags can be added later; none by default. */
  readonly paddingBytes?: number;
}

/** The table comes before the audio, whose length is not yet known, so it has room for a fixed number of points. */
const SEEK_POINTS = 128;
const SEEK_POINT_BYTES = 18;
const LEAST_SEEK_STEP_SECONDS = 10;

/** Evenly spaced packets. When there are too many, every other one is dropped. */
class SeekTable {
  private points: { position: number; offset: number; frames: number }[] = [];
  private offset = 0;

  constructor(private stepFrames: number) {}

  add({ sizes, frames, position }: PacketBatch): void {
    sizes.forEach((size, index) => {
      const point = { position, offset: this.offset, frames: frames[index]! };
      position += point.frames;
      this.offset += size;
      if (position <= this.points.length * this.stepFrames || this.points.push(point) < SEEK_POINTS) return;
      this.points = this.points.filter((_, each) => each % 2 === 0);
      this.stepFrames *= 2;
    });
  }

  /** A point is a position of 64 bits, an offset from the first packet of 64, and a length of 16. All ones leave it unused. */
  get block(): FlacBlock {
    const body = Buffer.alloc(SEEK_POINTS * SEEK_POINT_BYTES);
    for (let index = 0; index < SEEK_POINTS; index++) {
      const point = this.points[index];
      let at = body.writeBigInt64BE(BigInt(point?.position ?? -1), index * SEEK_POINT_BYTES);
      at = body.writeBigUInt64BE(BigInt(point?.offset ?? 0), at);
      body.writeUInt16BE(point?.frames ?? 0, at);
    }
    return [BLOCK_TYPE.seekTable, body];
  }
}

export function flacMuxer({ paddingBytes = 0 }: FlacMuxerOptions = {}): Muxer {
  checkRange('paddingBytes', paddingBytes, 0, MAX_BLOCK_BYTES, 1);
  return async function* (track, { tags, rewritable }) {
    const { rate, channelMask, setup } = track.parameters;
    const hex = channelMask?.toString(16).toUpperCase().padStart(4, '0');
    const mask: Field[] = hex ? [[MASK_FIELD, `0x${hex}`]] : [];
    const fields = [...tags.fields.filter(([name]) => name !== MASK_FIELD), ...mask];
    const seekTable = tags.hasSeekTable && rewritable ? new SeekTable(LEAST_SEEK_STEP_SECONDS * rate) : undefined;
    const metadata = ([streamInfo]: readonly Buffer[]): Buffer =>
      metadataBytes([
        [BLOCK_TYPE.streamInfo, streamInfo!],
        ...(seekTable ? [seekTable.block] : []),
        ...tagBlocks({ ...tags, fields }, rate),
        ...(paddingBytes > 0 ? [[BLOCK_TYPE.padding, Buffer.alloc(paddingBytes)] as const] : []),
      ]);

    yield metadata(setup!);
    for await (const batch of track.batches) {
      seekTable?.add(batch);
      if (batch.data.length > 0) yield batch.data;
    }
    return rewritable ? metadata(track.finalSetup?.() ?? setup!) : undefined;
  };
}
