// One file for each surface. They are run as one, so that they share an editor.
import './views/conflicts.ts';
import './views/transfers.ts';
import './views/offline.ts';
import './views/drives.ts';
