// A track's cover and lyrics, which are in its tags or in files beside it.

import { readdir, readFile, realpath, stat } from 'node:fs/promises';
import { posix } from 'node:path';
import { isUrl } from '../../net/url';
import { AudioError } from '../../base/errors';
import { MAX_HELD_BYTES } from '../../base/limits';
import { extensionOf, kindOf } from '../../library/extensions';
import { bytesOf, under, type RawPath } from '../../library/raw-path';
import { textLines } from '../../library/text-lines';
import { FRONT_COVER, NO_TAGS, usualName, type Picture, type Tags } from '../../tags/tags';
import { fileOf, treePath, type Root } from './roots';
import { type Track } from './track';

/** Best first. */
const COVER_STEMS = ['cover', 'folder', 'front', 'album'];

const stemOf = (name: RawPath): string => name.slice(0, -extensionOf(name).length - 1);

export class Extras {
  /** MPD's clients fetch a picture in many small requests. */
  private last: { readonly track: Track; readonly tags: Promise<Tags> } | undefined;

  constructor(
    private readonly roots: readonly Root[],
    private readonly tagEncoding: string | undefined,
  ) {}

  /** All of the tags, as they are in the file. */
  tags(track: Track): Promise<Tags> {
    if (this.last?.track !== track) this.last = { track, tags: this.readTags(track) };
    return this.last.tags;
  }

  async embeddedCover(track: Track): Promise<Picture | undefined> {
    const { pictures } = await this.tags(track);
    return pictures.find(({ type }) => type === FRONT_COVER) ?? pictures[0];
  }

  /** An image such as cover.jpg in the track's folder. */
  folderCover(track: Pick<Track, 'path' | 'source'>): Promise<Buffer | undefined> {
    return this.beside(track, (name) =>
      kindOf(name) === 'image' ? COVER_STEMS.indexOf(stemOf(name).toLowerCase()) : -1,
    );
  }

  async cover(track: Track): Promise<Uint8Array | undefined> {
    return (await this.embeddedCover(track))?.data ?? this.folderCover(track);
  }

  /** The lines of its lyrics tag, or else of the .lrc file that has its name. */
  async lyrics(track: Track): Promise<string[]> {
    const { fields } = await this.tags(track);
    const tagged = fields.find(([name]) => /^(SYNCED)?LYRICS\b/.test(usualName(name)))?.[1];
    const stem = stemOf(posix.basename(fileOf(this.roots, track).toString('latin1')));
    const rankOf = (name: RawPath): number => (kindOf(name) === 'lyrics' && stemOf(name) === stem ? 0 : -1);
    const lines = textLines(tagged ? Buffer.from(tagged) : ((await this.beside(track, rankOf)) ?? Buffer.alloc(0)));
    return lines.slice(0, lines.findLastIndex(Boolean) + 1);
  }

  private async readTags(track: Track): Promise<Tags> {
    if (isUrl(track.path)) return NO_TAGS;
    const { readTags } = await import('../../media/read-tags');
    return readTags(fileOf(this.roots, track), { tagEncoding: this.tagEncoding }).catch((error: unknown) => {
      if (error instanceof AudioError) return NO_TAGS;
      throw error;
    });
  }

  /** The file in the track's folder with the lowest rank that is not -1. Anyone may ask, so no link may lead away. */
  private async beside(
    track: Pick<Track, 'path' | 'source'>,
    rankOf: (name: RawPath) => number,
  ): Promise<Buffer | undefined> {
    const trackFile = fileOf(this.roots, track).toString('latin1');
    if (isUrl(track.path) || trackFile === '') return undefined;
    try {
      const folder = await realpath(bytesOf(posix.dirname(trackFile)), 'latin1');
      const names = (await readdir(bytesOf(folder), 'latin1')).filter((name) => rankOf(name) >= 0);
      const [name] = names.sort((a, b) => rankOf(a) - rankOf(b));
      if (name === undefined) return undefined;
      const file = await realpath(bytesOf(under(folder, name)), 'latin1');
      if (posix.dirname(file) !== folder && treePath(this.roots, file) === undefined) return undefined;
      const stats = await stat(bytesOf(file));
      return stats.isFile() && stats.size <= MAX_HELD_BYTES ? await readFile(bytesOf(file)) : undefined;
    } catch {
      return undefined;
    }
  }
}
