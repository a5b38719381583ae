// One file for each topic. They are run as one, so that they share an editor.
import './working-copies/tools.ts';
import './working-copies/making.ts';
import './working-copies/managing.ts';
import './working-copies/files.ts';
import './working-copies/unsaved.ts';
