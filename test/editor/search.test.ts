// One file for each topic. They are run as one, so that they share an editor.
import './search/finding.ts';
import './search/ignore-files.ts';
import './search/replace.ts';
import './search/agent-tools.ts';
import './search/multi-root.ts';
