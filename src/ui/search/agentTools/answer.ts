import type * as vscode from 'vscode';

const MOST_CHARACTERS = 20_000;
const NOTE_CHARACTERS = 400;

/** What a tool has found. It is for a model to read, so it is not translated. */
export interface Findings {
  /** What stands in place of the lines if there are none. */
  readonly none: string;
  /** One result each. */
  readonly lines: readonly string[];
  readonly hasMore: boolean;
  /** Why results may be missing. */
  readonly notes: readonly string[];
}

/** Drops results from the end until the text fits both our limit and the caller's, and then says that there are more. */
export async function answerOf(
  { none, lines, hasMore, notes }: Findings,
  budget: vscode.LanguageModelToolTokenizationOptions | undefined,
): Promise<string> {
  for (let shown = lines.length; ; shown = Math.floor(shown * 0.8)) {
    const isCut = hasMore || shown < lines.length;
    const text = [
      ...(lines.length === 0 ? [none] : lines.slice(0, shown)),
      ...(isCut ? [`Only ${shown} results are shown, and there are more. Narrow the search.`] : []),
      ...notes.map((note) => note.slice(0, NOTE_CHARACTERS).toWellFormed()),
    ].join('\n');
    if (shown === 0) return text;
    if (text.length <= MOST_CHARACTERS && (!budget || (await budget.countTokens(text)) <= budget.tokenBudget))
      return text;
  }
}
