// Reads an input as tracks, each with its codec: those of its first file, and of any that were appended to it.

import { holdsNoAudio, UnknownEncoding, unsupported } from '../base/errors';
import type { Runtime } from '../engine/backend';
import type { ByteSource } from '../io/source';
import { checkTrackNumber, type DemuxContext, type ReadOptions } from '../stream/context';
import { DamageReport } from '../stream/damage';
import type { CodecId, StatedTrack, Track, TrackCodec } from '../stream/track';
import { AppendedFiles } from './appended';
import { ANY_DECODER, CODECS, formatName, formatOfTool } from './codecs';
import type { Container } from './containers';
import { containerAt, identify, refusal } from './identify';

export interface TrackOptions extends Runtime, ReadOptions {
  /** The decoding command at work, which refuses an input that is for another. By default any is taken. */
  readonly tool?: string;
}

export interface OpenTrack<Kind extends StatedTrack = Track> {
  readonly container: Container;
  readonly track: Kind;
  readonly codec: TrackCodec;
  /** The name of the container with the codec, as messages give it. */
  readonly name: string;
}

/** The command that is made for a format. */
export const toolFor = (container: Container, codec: CodecId): string =>
  container.tool ?? CODECS[codec].tool?.name ?? ANY_DECODER;

export async function withCodec<Kind extends StatedTrack>(container: Container, track: Kind): Promise<OpenTrack<Kind>> {
  const row = CODECS[track.parameters.codec];
  const codec = track.codec ?? (await row.load?.())?.openTrack(track.parameters);
  if (!codec) throw refusal(`${container.name} ${row.name}`);
  return { container, track, codec, name: formatName(container, codec.name ?? row.name) };
}

export class TrackReader {
  readonly context: DemuxContext;
  private readonly appended: AppendedFiles;
  private readonly tool: string;

  constructor(
    private readonly source: ByteSource,
    options: TrackOptions = {},
  ) {
    const {
      tool = ANY_DECODER,
      engine,
      threads,
      track,
      ignoreCrc,
      ignoreLength,
      isApproximate,
      warn,
      onLoss,
      debug,
    } = options;
    const damage = new DamageReport();
    this.tool = tool;
    this.appended = new AppendedFiles(source, damage);
    this.context = {
      ...{ track, ignoreCrc, ignoreLength, isApproximate, warn, onLoss, debug, damage },
      runtime: { engine, threads },
      skipToAppended: () => this.appended.skipTo(),
      startsFile: async (at) => (await containerAt(source, at)) !== undefined,
      prefers: (codec) => CODECS[codec].tool?.name === tool,
    };
  }

  /** The first track alone. The source is then of no use until it is sought. */
  async first(identified?: Container): Promise<OpenTrack> {
    const container = identified ?? (await identify(this.source, this.tool));
    const tracks = await this.demux(container);
    const { value: track } = await tracks.next();
    if (!track) throw holdsNoAudio(container.name);
    return withCodec(container, track);
  }

  /**
   * Passes on what `use` makes of each track, until the input ends or `isDone`. `use` must read the track's packets.
   * Damage is thrown at the end, so that it costs none of the audio.
   */
  async *each<Item>(use: (track: OpenTrack) => AsyncIterable<Item>, isDone = () => false): AsyncGenerator<Item> {
    const { source, context } = this;
    let container: Container | undefined = await identify(source, this.tool);
    let isFirst = true;
    // There is no need to look inside a container that cannot hold what the tool is for.
    if (container.tool && !(container.codecs.length > 1 && container.codecs.some(context.prefers!))) {
      this.checkTool(container, container.codecs[0]!);
    }
    for (this.appended.beginFile(); container; container = await this.appended.next()) {
      const tracks = await this.demux(container);
      try {
        for (let next = await tracks.next(); !next.done; isFirst = false) {
          if (isFirst) this.checkTool(container, next.value.parameters.codec, next.value.codec?.name);
          try {
            yield* use(await withCodec(container, next.value));
          } catch (error) {
            next = await tracks.throw(error);
            continue;
          }
          if (isDone()) return context.damage.throwIfAny();
          next = await tracks.next();
        }
      } finally {
        await tracks.return();
      }
    }
    // Reading a pipe to its end spares the writer a SIGPIPE.
    await source.skip(Infinity);
    context.damage.throwIfAny();
  }

  private async demux(container: Container): Promise<AsyncGenerator<Track, void>> {
    if (!container.hasTracks) checkTrackNumber(this.context.track ?? 1, 1);
    const tracks = (await container.demuxer()).demux(this.source, this.context);
    return container.ffmpegDemuxer ? this.orThroughFfmpeg(tracks, container.ffmpegDemuxer) : tracks;
  }

  /** Hands the file to ffmpeg, from its start, if its header names an encoding that we do not know. */
  private async *orThroughFfmpeg(tracks: AsyncGenerator<Track, void>, demuxer: string): AsyncGenerator<Track, void> {
    const { source, context } = this;
    try {
      source.setMark();
      for await (const track of tracks) {
        source.clearMark();
        yield track;
      }
    } catch (error) {
      if (!(error instanceof UnknownEncoding && source.returnToMark())) throw error;
      source.clearMark();
      const { demuxerFor } = await import('../containers/ffmpeg/demux');
      // Our own demuxer has already said which track it chose.
      yield* demuxerFor({ title: error.title, demuxer }).demux(source, { ...context, warn: undefined });
    }
  }

  private checkTool(container: Container, codec: CodecId, codecName = CODECS[codec].name): void {
    const { tool } = this;
    const expected = formatOfTool(tool);
    const goesByCodec = container.codecs.length > 1 && CODECS[codec].tool?.name === tool;
    if (!expected || container.tool === tool || goesByCodec) return;
    const name = formatName(container, codecName);
    throw unsupported(`this is ${name}, not ${expected.name}; use ${toolFor(container, codec)}`);
  }
}
