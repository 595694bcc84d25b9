// The main module of a worker thread.

import { loadPacked } from '../base/packed';

loadPacked('lib/engine/serve');
