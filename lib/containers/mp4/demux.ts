// One sound track of an MP4 or QuickTime file, as a track for each of its edits.

import { holdsNoAudio, UnknownEncoding } from '../../base/errors';
import type { ByteSource } from '../../io/source';
import { chooseTrack, type DemuxContext } from '../../stream/context';
import { LEADING_PACKETS, type PacketBatch, type PacketClock, type Track } from '../../stream/track';
import { findBox } from './boxes';
import { fragmentCursor, fragmentDefaults, parseFragment, type Fragment } from './fragments';
import { editsOf, hasVideo, soundTracks, type Edit } from './movie';
import { PacketReader } from './packets';
import type { SampleCursor, SampleTable } from './sample-table';
import { TopLevel } from './top-level';

function liesAhead(table: SampleTable, offset: number): boolean {
  for (const chunk of table.chunks()) {
    if (chunk.offset < offset) return false;
    offset = chunk.offset;
  }
  return true;
}

async function leadingPackets(file: TopLevel, cursor: SampleCursor): Promise<Buffer[]> {
  const packets: Buffer[] = [];
  for (let count = 0; count < LEADING_PACKETS && cursor.next(); count++) {
    const packet = await file.peekAt(cursor.offset, cursor.sizeInBytes);
    if (packet.length > 0) packets.push(packet);
  }
  return packets;
}

export async function* demux(source: ByteSource, context: DemuxContext): AsyncGenerator<Track, void> {
  const file = new TopLevel(source, context);
  const moov = await file.readMovie();
  const tracks = soundTracks(moov);
  if (tracks.length === 0) throw holdsNoAudio('MP4');
  const track = chooseTrack(tracks, context);
  const { table, ticksPerSecond } = track;
  const parameters = track.entry.parameters(ticksPerSecond);
  if (track.changesFormat) throw new UnknownEncoding('MP4 whose format changes midway');
  const edits = editsOf(moov, track);
  if (!file.isFile && (edits.length > 1 || !liesAhead(table, file.offset))) await file.makeSeekable();
  const mvex = findBox(moov, 'mvex');
  const defaults = mvex && fragmentDefaults(mvex);

  /** Finds the next fragment that has samples of the track. */
  async function nextFragment(): Promise<(Fragment & { damageOffset?: number }) | undefined> {
    let damageOffset: number | undefined;
    for (let moof = await file.nextMoof(); moof; moof = await file.nextMoof()) {
      damageOffset ??= moof.damageOffset;
      const fragment = parseFragment(moof.body, moof.offset, track.id, defaults!);
      if (fragment.samples.length > 0) return { ...fragment, damageOffset };
    }
    file.damageOffset ??= damageOffset;
    return undefined;
  }

  const first = defaults && table.sampleCount === 0 ? await nextFragment() : undefined;
  const [firstPacket, ...laterPackets] = await leadingPackets(file, first ? fragmentCursor(first) : table.samples());

  async function* packets(edit: Edit, clock: PacketClock, from: number): AsyncGenerator<PacketBatch> {
    const reader = new PacketReader(file, track, edit, clock, from, context.damage);
    yield* reader.ofTable();
    if (!defaults || reader.isDone) return;
    for (let next = table.sampleCount > 0 ? await nextFragment() : first; next; next = await nextFragment()) {
      yield* reader.ofFragment(fragmentCursor(next), next.time, next.damageOffset);
      if (reader.isDone) return;
    }
    if (file.damageOffset !== undefined) reader.noteCutShort(`nothing after byte ${file.damageOffset} can be read`);
  }

  function statedFrames({ format }: PacketClock): number | undefined {
    const total = table.duration;
    const ticks = edits.reduce((sum, { start, duration }) => sum + Math.max(0, Math.min(duration, total - start)), 0);
    return defaults || ticksPerSecond === 0 ? undefined : Math.round((ticks * format.rate) / ticksPerSecond);
  }

  for (const edit of edits) {
    yield {
      parameters: { ...parameters, firstPacket, laterPackets },
      hasVideo: hasVideo(moov),
      packets: (clock, from) => packets(edit, clock, from),
      statedFrames,
    };
  }
  await file.skipToEnd();
}
