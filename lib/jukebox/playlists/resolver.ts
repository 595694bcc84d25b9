// From what a user names to the tracks that it stands for. Only the owner's words reach outside the music.

import type { Stats } from 'node:fs';
import { readFile, realpath, stat } from 'node:fs/promises';
import { posix } from 'node:path';
import { unquoted } from '../../library/paths';
import { AudioError, errorMessage, ioError } from '../../base/errors';
import { decodeText } from '../../base/text';
import { hasAudioExtension, kindOf } from '../../library/extensions';
import { isRemote, percentDecoded, urlName } from '../../net/url';
import { bytesOf, rawPath, type RawPath } from '../../library/raw-path';
import { inTreeOrder, tracksUnder, type Catalogue } from '../music/catalogue';
import { checkLimit } from '../state/documents';
import type { Events } from '../state/events';
import { Pace } from '../state/pace';
import { itemsOf, MAX_PLAYLIST_BYTES, outsideRefusal, type Playlists } from './playlists';
import { MAX_ENTRIES } from '../queue/queue';
import { invalid, missing, Refusal } from '../state/refusal';
import { treePath, type Root } from '../music/roots';
import { runScan } from '../music/scan-job';
import type { Scanner } from '../music/scanner';
import { urlEntry } from '../queue/sound';
import { diskPaths } from '../music/targets';
import { bareTrack, isWithin, pathText, type Track, type ReadSettings } from '../music/track';
import type { User, Users } from '../state/users';

const MAX_NESTING = 8;
/** Lines of playlists within playlists, which could otherwise multiply without adding a track. */
const MAX_LINES = 2 * MAX_ENTRIES;

interface Parts {
  readonly catalogue: Catalogue;
  readonly events: Events;
  /** The jukebox's own, which it must not read: it would wait for itself. */
  readonly mountPath: string | undefined;
  readonly ownerUid: number;
  readonly playlists: Playlists;
  readonly roots: readonly Root[];
  readonly runtime: ReadSettings;
  readonly scanner: Scanner;
  readonly users: Users;
}

/** One request, however many playlists it leads through. */
interface Request {
  readonly user: User;
  readonly pace: Pace;
  readonly namesTarget?: boolean;
  lineCount: number;
}

/** Something that is named, by a user or by a line of a playlist. */
export interface Line {
  readonly target: string;
  /** The owner wrote it. */
  readonly mayBeOutside: boolean;
  /** Who wrote it, where that is known. */
  readonly author?: User;
  /** The folder of its playlist file. */
  readonly base?: RawPath;
  /** The playlists that led to it. */
  readonly lists: readonly string[];
  /** It begins with `#`, and is a comment unless a track has that name. */
  readonly mayBeComment?: boolean;
}

/** What is on disk at a line's target. */
interface Located {
  readonly file: RawPath;
  /** In the music's tree, or else the same as `file`. */
  readonly place: RawPath;
  readonly stats: Stats;
}

export class Resolver {
  constructor(private readonly parts: Parts) {}

  /**
   * The tracks of a track, a folder, a playlist or a URL. Each of the targets must be found. With `namesTarget`, the
   * refusal says which was not; otherwise it is in mpd's words.
   */
  async tracks(user: User, targets: readonly string[], { namesTarget = false } = {}): Promise<Track[]> {
    this.parts.users.require(user, 'read');
    return this.tracksOfAll(
      { user, pace: new Pace(), lineCount: 0, namesTarget },
      targets.map((target) => this.lineBy(user, target)),
    );
  }

  /** The lines of a stored playlist, or of a playlist file. */
  async playlist(user: User, name: string): Promise<Line[]> {
    const { playlists } = this.parts;
    const line = this.lineBy(user, name);
    const stored = playlists.find(user, name) ?? playlists.find(user, `${name}.m3u`);
    const located = !stored && kindOf(name) === 'playlist' ? await this.locate(line) : undefined;
    const lines = await (located ? this.fileLines(located, line) : this.storedLines(user, stored?.name ?? name, line));
    return lines.filter((each) => !each.mayBeComment || this.catalogued(each));
  }

  /** The tracks of a playlist's lines. One that is not found is noted and left out. */
  listedTracks(user: User, lines: readonly Line[]): Promise<Track[]> {
    return this.tracksOfAll({ user, pace: new Pace(), lineCount: 0 }, lines);
  }

  /** The track in the catalogue that a line names. A playlist from another system is forgiven its spelling. */
  catalogued({ target: written, base }: Pick<Line, 'target' | 'base'>): Track | undefined {
    const { catalogue, roots } = this.parts;
    const exact = base === undefined ? catalogue.tracks.get(written) : undefined;
    const target = unquoted(written);
    if (exact || isRemote(target)) return exact;
    const slashed = target.replaceAll('\\', '/');
    const paths = [...new Set([target, slashed, decodeText(percentDecoded(slashed))])]
      .flatMap((reading) => diskPaths(roots, reading, base))
      .flatMap((file) => treePath(roots, file) ?? [])
      .map(pathText);
    const findIn = (lookUp: (path: string) => Track | undefined): Track | undefined => paths.map(lookUp).find(Boolean);
    return findIn((path) => catalogue.tracks.get(path)) ?? findIn((path) => catalogue.findLoosely(path));
  }

  private lineBy(user: User, target: string): Line {
    return { target, author: user, mayBeOutside: user === this.parts.users.owner, lists: [] };
  }

  private async tracksOfAll(request: Request, lines: readonly Line[]): Promise<Track[]> {
    const tracks: Track[] = [];
    const failures: string[] = [];
    for (const line of lines) {
      checkLimit(++request.lineCount, MAX_LINES, 'lines in all the playlists of one request');
      if (request.pace.isDue) await request.pace.rest();
      if (line.mayBeComment && !this.catalogued(line)) continue;
      try {
        for (const track of await this.tracksOf(request, line)) tracks.push(track);
      } catch (error) {
        const isOfTheLine = error instanceof AudioError || (error instanceof Refusal && error.reason !== 'full');
        if (line.lists.length === 0 || !isOfTheLine) throw error;
        failures.push(`${urlName(line.target)} was left out of the queue: ${errorMessage(error)}`);
      }
      if (tracks.length > MAX_ENTRIES) throw new Refusal('full', 'Playlist is too large');
    }
    for (const message of failures) this.parts.events.trouble(message);
    return tracks;
  }

  private async tracksOf(request: Request, line: Line): Promise<Track[]> {
    const target = unquoted(line.target);
    if (isRemote(target)) return [urlTrack(target, line)];
    const known = this.cataloguedFolder(line) ?? this.catalogued(line);
    if (known) return [known].flat();
    const [listName, trackName] = [this.nameIn('playlists', target), this.nameIn('tracks', target)];
    if (listName && this.mayFollow(request, line, listName)) {
      return this.tracksOfAll(request, await this.storedLines(request.user, listName, line));
    }
    const shown = trackName && (this.cataloguedFolder({ target: trackName }) ?? this.catalogued({ target: trackName }));
    if (shown) return [shown].flat();
    const located = await this.locate(line);
    if (!located) throw missing(request.namesTarget ? `${target} was not found` : 'No such directory');
    if (located.stats.isDirectory()) return this.tracksInFolder(located);
    if (kindOf(located.file) === 'playlist') return this.tracksOfAll(request, await this.fileLines(located, line));
    return [await this.trackInFile(located)];
  }

  /** Until the first scan has ended, the catalogue may hold only part of a folder. */
  private cataloguedFolder({ target, base }: Pick<Line, 'target' | 'base'>): Track[] | undefined {
    const { catalogue, roots, scanner } = this.parts;
    if (base === undefined && catalogue.tracks.has(target)) return undefined;
    const places = diskPaths(roots, unquoted(target), base).flatMap((file) => treePath(roots, file) ?? []);
    const isRoot = base === undefined && /^\.?\/?$/.test(target);
    const paths = isRoot ? [''] : [...(base === undefined ? [target] : []), ...places.map(pathText)];
    const folder = paths.map((path) => catalogue.folder(path)).find(Boolean);
    return folder && (scanner.updatedAt !== undefined || (isRoot && roots.length > 1))
      ? tracksUnder(folder)
      : undefined;
  }

  /** No one else's playlist may lead to a private one, even when it is that one's user who loads it. */
  private mayFollow({ user }: Request, { author }: Line, name: string): boolean {
    const playlist = this.parts.playlists.find(user, name);
    return playlist !== undefined && (playlist.sharing !== 'private' || author === user);
  }

  /** For `FOLDER/NAME` among the jukebox's own files, from the mount point or in full: the name. */
  private nameIn(folder: 'playlists' | 'tracks', target: string): string | undefined {
    const { mountPath } = this.parts;
    const isFull = mountPath !== undefined && isWithin(target, mountPath);
    const path = posix.normalize(isFull ? target.slice(mountPath.length + 1) : target);
    return isWithin(path, folder) ? path.slice(folder.length + 1) : undefined;
  }

  private async storedLines(user: User, name: string, from: Line): Promise<Line[]> {
    const { content, ownersTargets, sharing, user: maker } = this.parts.playlists.get(user, name);
    const author = sharing === 'shared' ? undefined : maker;
    const lists = nested(from, `playlists/${name}`);
    const byOwner = new Set(ownersTargets);
    return (await itemsOf(content)).map((item) => ({ ...item, lists, author, mayBeOutside: byOwner.has(item.target) }));
  }

  /** A file's lines are the owner's words only if the owner both named it and, or root, wrote it. */
  private async fileLines({ file, stats }: Located, from: Line): Promise<Line[]> {
    checkLimit(stats.size, MAX_PLAYLIST_BYTES, 'bytes in a playlist');
    const mayBeOutside = from.mayBeOutside && [0, this.parts.ownerUid].includes(stats.uid);
    const common = { lists: nested(from, file), base: posix.dirname(file), mayBeOutside };
    const content = await readFile(bytesOf(file)).catch((error: unknown) => {
      throw ioError(`cannot read ${pathText(file)}`, error);
    });
    return (await itemsOf(content)).map((item) => ({ ...item, ...common }));
  }

  /** Others learn nothing of what is outside the music, not even whether it is there. */
  private async locate({ target, base, mayBeOutside }: Line): Promise<Located | undefined> {
    const { mountPath, roots } = this.parts;
    const isAllowed = (file: RawPath): boolean => mayBeOutside || treePath(roots, file) !== undefined;
    const files = diskPaths(roots, /^\/?$/.test(target) ? '.' : unquoted(target), base).filter(isAllowed);
    if (files.length === 0) throw outsideRefusal();
    for (const file of files) {
      const real = await realpath(bytesOf(file), 'latin1').catch(() => undefined);
      if (real === undefined) continue;
      if (!isAllowed(real)) throw outsideRefusal();
      if (mountPath !== undefined && isWithin(real, rawPath(mountPath)))
        throw invalid("that is the jukebox's own file");
      const stats = await stat(bytesOf(real));
      if (!stats.isFile() && !stats.isDirectory()) throw invalid('that is neither a file nor a folder');
      return { file, place: treePath(roots, file) ?? file, stats };
    }
    return undefined;
  }

  private async tracksInFolder({ file, place }: Located): Promise<Track[]> {
    const { catalogue, events, runtime } = this.parts;
    const tracks: Track[] = [];
    for await (const report of runScan({
      roots: [{ name: place, path: file }],
      within: '',
      known: [],
      runtime,
    })) {
      for (const message of report.troubles) events.trouble(message);
      tracks.push(...report.tracks.map((track) => catalogue.tracks.get(track.path) ?? track));
    }
    if (tracks.length === 0) throw missing('No such directory');
    return inTreeOrder(tracks);
  }

  /** A file that is named as audio and is not goes in all the same, to be noted and skipped when its turn comes. */
  private async trackInFile({ file, place, stats }: Located): Promise<Track> {
    const track = { ...bareTrack(pathText(place), place), size: stats.size, modifiedAt: Math.floor(stats.mtimeMs) };
    try {
      return { ...track, ...(await (await import('../music/probe')).describeFile(bytesOf(file), this.parts.runtime)) };
    } catch (error) {
      if (error instanceof AudioError && hasAudioExtension(file)) return track;
      throw error instanceof AudioError ? missing(`${track.path}: ${error.message}`) : error;
    }
  }
}

function nested({ lists }: Line, identity: string): string[] {
  if (lists.includes(identity)) throw invalid('the playlist includes itself');
  if (lists.length >= MAX_NESTING) throw invalid(`playlists are nested more than ${MAX_NESTING} deep`);
  return [...lists, identity];
}

function urlTrack(url: string, { mayBeOutside }: Line): Track {
  if (!mayBeOutside) throw outsideRefusal();
  const track = bareTrack(pathText(rawPath(urlName(url))), rawPath(url));
  try {
    urlEntry(track).locate();
  } catch (error) {
    throw error instanceof AudioError ? invalid('Unsupported URI scheme') : error;
  }
  return track;
}
