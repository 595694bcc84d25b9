// The order of imports, which audio9-design(7) explains. Imports of types count too.

/** The folders of lib, from the lowest layer to the highest. */
const LAYERS = [
  'base',
  'io|wasm',
  'engine|fs|net',
  'pcm|tags',
  'stream|effects|meter',
  'codecs',
  'containers',
  'media',
  'library|mix',
  'play|transcode|gain|jukebox',
  'api|cli|setup|index\\.ts',
];

const within = (layers) => `^lib/(${layers.join('|')})(/|$)`;
const forbid = (name, from, to, more) => ({ name, severity: 'error', from, to, ...more });

export default {
  forbidden: [
    ...LAYERS.slice(0, -1).map((layer, index) =>
      forbid('imports-a-higher-layer', { path: within([layer]) }, { path: within(LAYERS.slice(index + 1)) }),
    ),
    forbid('folder-has-no-layer', {}, { path: '^lib/', pathNot: within(LAYERS) }),
    forbid('lib-imports-cmd', { path: '^lib/' }, { path: '^cmd/' }),
    forbid('native-imports-lib', { path: '^native/' }, { path: '^(lib|cmd)/' }),
    forbid('cycle-of-files', {}, { circular: true }),
    forbid('cycle-of-folders', { path: '^lib/' }, { circular: true }, { scope: 'folder' }),
  ],
  options: {
    includeOnly: '^(cmd|lib|native)/',
    tsPreCompilationDeps: true,
    enhancedResolveOptions: { extensions: ['.ts'] },
  },
};
