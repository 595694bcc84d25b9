// The main module of a measuring job.

import { loadPacked } from '../base/packed';

loadPacked('lib/gain/serve');
