// Rewrites M3U and PLS playlists to name the outputs. All other lines stay as they are, but in UTF-8.

import { dirname, join, relative } from 'node:path';
import { AudioError } from '../base/errors';
import { fileSource } from '../io/reader';
import { findListed } from '../library/paths';
import { parsePlaylist, playlistLines, type Item } from '../library/playlist';
import { bytesOf, parentOf, rawPath, under, type RawPath } from '../library/raw-path';
import { isUnicode } from '../library/text-lines';
import { percentDecoded } from '../net/url';
import { realPathOf } from './files';
import { NOT_UNICODE, type Mirror, type Note, type Output } from './mirror';
import { writeOutput, writing } from './write-output';

const REMOTE_URL = /^(?!file:)[a-z][a-z\d+.-]+:\/\//i;
const PLS_LINE = /^(file|title|length)\s*(\d+)\s*=\s*/i;

/** Finds the outputs that a line of a playlist stands for: one, or all the tracks of a disc image. */
class OutputFinder {
  private readonly bySource = new Map<RawPath, RawPath[]>();
  private byRealPath: Map<RawPath | undefined, RawPath[]> | undefined;

  constructor(
    private readonly from: RawPath,
    outputs: readonly Output[],
  ) {
    for (const { source, path } of outputs)
      if (!this.bySource.get(source)?.push(path)) this.bySource.set(source, [path]);
  }

  find(playlist: RawPath, target: string): RawPath[] | undefined {
    const direct = target.startsWith('/') ? undefined : this.bySource.get(join(parentOf(playlist), rawPath(target)));
    if (direct) return direct;
    const unquoted = target.replace(/^"(.*)"$/s, '$1');
    const [, filePath] = /^file:(?:\/\/(?:localhost)?)?(\/.*)$/is.exec(unquoted) ?? [];
    const folder = bytesOf(dirname(under(this.from, playlist)));
    // mpd's lists lead from the top of the library, wherever they are kept.
    const file =
      filePath === undefined
        ? (findListed(folder, unquoted) ?? findListed(bytesOf(this.from), unquoted))
        : percentDecoded(filePath);
    const real = file && realPathOf(file.toString('latin1'));
    if (real === undefined) return undefined;
    this.byRealPath ??= new Map(
      [...this.bySource].map(([source, paths]) => [realPathOf(under(this.from, source)), paths]),
    );
    return this.byRealPath.get(real);
  }
}

/** `targets` are by line number. Where a line becomes several, its title and length no longer hold, and are dropped. */
function rewriteM3u(lines: readonly RawPath[], targets: ReadonlyMap<number, RawPath[]>): RawPath[] {
  const rewritten: RawPath[] = [];
  lines.forEach((line, index) => {
    const paths = targets.get(index + 1);
    if (paths && paths.length > 1 && /^#EXTINF/i.test(rewritten.at(-1) ?? '')) rewritten.pop();
    rewritten.push(...(paths?.map((path) => (/^[#\s]/.test(path) ? `./${path}` : path)) ?? [line]));
  });
  return rewritten;
}

/** As `rewriteM3u`. The entries after one that becomes several are numbered higher. */
function rewritePls(lines: readonly RawPath[], targets: ReadonlyMap<number, RawPath[]>): RawPath[] {
  const numberOf = (line: RawPath): number => Number(PLS_LINE.exec(line)?.[2]);
  const grown = [...targets]
    .filter(([, paths]) => paths.length > 1)
    .map(([lineNumber, paths]) => ({ number: numberOf(lines[lineNumber - 1]!), added: paths.length - 1 }));
  const addedBefore = (number: number): number =>
    grown.reduce((sum, each) => sum + (each.number < number ? each.added : 0), 0);
  return lines.flatMap((line, index) => {
    const [prefix, key] = PLS_LINE.exec(line) ?? [];
    if (prefix === undefined) {
      return line.replace(/(?<=^NumberOfEntries\s*=\s*)\d+/i, (count) => String(Number(count) + addedBefore(Infinity)));
    }
    const number = numberOf(line);
    const values =
      targets.get(index + 1) ?? (grown.some((each) => each.number === number) ? [] : [line.slice(prefix.length)]);
    return values.map((value, offset) => `${key}${number + addedBefore(number) + offset}=${value}`);
  });
}

async function withText({ from, options }: Mirror, output: Output, finder: OutputFinder): Promise<Output> {
  const source = fileSource(bytesOf(under(from, output.source)));
  const decoded = await playlistLines(source, options.tagEncoding).finally(() => source.close());
  const [items, lines] = [parsePlaylist(decoded), decoded.map(rawPath)];
  const targets = new Map<number, RawPath[]>();
  const missing: Item[] = [];
  for (const item of items.filter(({ target }) => !REMOTE_URL.test(target))) {
    const paths = finder
      .find(output.source, item.target)
      ?.map((path) => relative(`/${parentOf(output.path)}`, `/${path}`));
    if (paths && !paths.some((path) => /[\r\n]/.test(path))) targets.set(item.lineNumber, paths);
    else if (!item.mayBeComment) missing.push(item);
  }
  const isPls = items.some(({ lineNumber }) => PLS_LINE.test(lines[lineNumber - 1]!));
  const text = (isPls ? rewritePls : rewriteM3u)(lines, targets).join(source.window.includes('\r\n') ? '\r\n' : '\n');
  const names = missing.map(({ lineNumber, target }) => `line ${lineNumber} (${target})`).join(', ');
  const doubt = options.tagEncoding || isUnicode(source.window) ? '' : `; the list ${NOT_UNICODE}`;
  return { ...output, text, remark: names && `left as written, since no output stands for it: ${names}${doubt}` };
}

/** Gives each playlist among the outputs its text. One that cannot be read is left out, and added to `notes`. */
export async function withPlaylistTexts(mirror: Mirror, outputs: readonly Output[], notes: Note[]): Promise<Output[]> {
  const finder = new OutputFinder(mirror.from, outputs);
  const result: Output[] = [];
  for (const output of outputs) {
    try {
      result.push(output.kind === 'playlist' ? await withText(mirror, output, finder) : output);
    } catch (error) {
      if (!(error instanceof AudioError)) throw error;
      notes.push({ source: output.source, message: error.message, isFault: true });
    }
  }
  return result;
}

export const writePlaylist = (mirror: Mirror, output: Output, run: number): Promise<void> =>
  writeOutput(mirror, output, run, () => Promise.resolve({ write: writing(bytesOf(output.text!)) }));
