// Types at real shells, in tmux. Each tool is there a function that prints its words, so Enter shows what Tab made.

import assert from 'node:assert/strict';
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { ROOT, runProgram, scratch, theirPath, theirs } from '../support/run';
import { until } from '../support/sound';
import { toolNamed, TOOLS } from './manual';

const SHARE = join(ROOT, 'dist/share');
const work = join(scratch, 'work');
mkdirSync(join(work, 'sound folder'), { recursive: true });
for (const name of ['my song.flac', 'sound.txt', 'only.mp3']) writeFileSync(join(work, name), '');

const FUNCTIONS = TOOLS.map((name) => `${name}() { echo "ran: ${name} $*;"; }`).join('\n');

const SHELLS = {
  'bash, by source': ['bash', `for file in "$SHARE"/bash-completion/completions/*; do . "$file"; done`],
  'bash, by bash-completion': [
    'bash',
    'for top in /usr /opt/homebrew /usr/local; do . $top/share/bash-completion/bash_completion 2>/dev/null && break; done',
  ],
  zsh: ['zsh', 'fpath=("$SHARE/zsh/site-functions" $fpath); autoload -U compinit; compinit -u -D'],
};

/** What is typed, and the words that the tool then gets. */
const CASES = [
  ['mp3enc --resa\t16', 'mp3enc --resample[ =]16'],
  ['pcmconv -q ze\t', 'pcmconv -q zero_order_hold'],
  ['flacdec -w my\t', 'flacdec -w my song.flac'],
  ['oggenc --tags on\t', 'oggenc --tags only.mp3'],
  ['oggenc --tags=on\t', 'oggenc --tags=only.mp3'],
  ['mixfs -m sou\t', 'mixfs -m sound folder/?'],
  ['mp3dec -s on\t', 'mp3dec -s on'],
  ['pcmconv on\t', 'pcmconv on'],
  // A file that is not there would keep the function from running.
  ['flacenc <my\t', 'flacenc '],
  ['transcode FO\tmp3', 'transcode FORMAT=mp3'],
  ['transcode che\tSR\tsou\t', 'transcode check SRC=sound folder/?'],
  ...TOOLS.map((name) => [`${name} --vers\t`, `${name} --version`]),
];

Object.entries(SHELLS).forEach(([title, [shell, setup]], index) => {
  test(`completions work in ${title}`, async (t) => {
    const home = join(scratch, `home${index}`);
    mkdirSync(home);
    writeFileSync(join(home, `.${shell}rc`), `${setup}\n${FUNCTIONS}\nPS1='ready> '\nbindkey -e 2>/dev/null\n`);
    const env = { HOME: home, ZDOTDIR: home, SHARE, XDG_DATA_DIRS: SHARE, TMUX: undefined };
    const server = ['-S', join(home, 'tmux'), '-f', '/dev/null'];
    const tmux = (...words) => theirs('tmux', [...server, ...words], { env, cwd: work }).toString();
    t.after(() => runProgram(theirPath('tmux'), [...server, 'kill-server'], { env }));
    tmux('new-session', '-d', '-x', 200, '-y', 300, theirPath(shell), '-i');
    const screen = () => tmux('capture-pane', '-p').trimEnd();
    await until('the shell prompts', () => screen().endsWith('ready>'));
    for (const [typed, expected] of CASES) {
      const earlier = screen().length;
      tmux('send-keys', '-l', `${typed}\r`);
      const text = await until('it prompts again', () => /^[^]*\nready>$/.exec(screen().slice(earlier))?.[0]);
      assert.match(text, new RegExp(`^[^\\n]*\\nran: ${expected};\\nready>$`));
    }
  });
});

test("bash offers exactly each tool's options", () => {
  for (const name of TOOLS) {
    const script = `. "$1"; _audio9_${name} ${name} - ${name}; printf '%s\\n' "\${COMPREPLY[@]}"`;
    const offered = theirs('bash', ['-c', script, 'bash', join(SHARE, 'bash-completion/completions', name)]);
    const flags = Object.values(toolNamed(name).options).flatMap((option) => option.flags);
    assert.deepEqual(offered.toString().trim().split('\n').sort(), [...flags, '--help', '--version'].sort());
  }
});
