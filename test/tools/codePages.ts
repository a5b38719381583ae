const sample = (name: string, encoding: string, word: string, sentence: string) => ({
  name: `${name}.txt`,
  /** As `files.encoding` names it. */
  encoding,
  word,
  bytes: Buffer.concat([...Array(3).fill(Buffer.from(sentence, 'base64')), Buffer.from('needle\n')]),
});

/** Three lines of prose, each with `word` in it, and then the line `needle`, in five code pages of Windows. */
export const CODE_PAGES = [
  sample(
    'cp1251',
    'windows1251',
    'погода',
    '0eXj7uTt/yD17vDu+OD/IO/u4+7k4Cwg6CDs+yDv7unkuOwg4/Pr//L8IOIg7+Dw6iDv7vHr5SDu4eXk4C4K',
  ),
  sample(
    'cp1252',
    'windows1252',
    'crème',
    'TGUgZ2Fy529uIGEgZOlq4CBtYW5n6SB1bmUgY3LobWUgYnL7bOllIOAgY/R06SBkZSBsYSBmZW7qdHJlLiBJbCDpdGFpdCB0cuhzIGNvbnRlbnQuCg==',
  ),
  sample(
    'cp932',
    'shiftjis',
    '天気',
    'jaGT+oLNgsaCxILgl8eCopNWi0OCyILMgsWBQYzfjOOCzYz2iYCC1o5VleCCyY1zgquC3IK1guWCpIFCCg==',
  ),
  sample('cp949', 'euckr', '날씨', 'v8C0w8C6ILOvvr6woSDBwb7GvK0gv8DIxL+hILD4v/jAuLfOILvqw6XAuyCwobfBsO0gx9W0z7TZLgo='),
  sample('gbk', 'gbk', '天气', 'vfHM7Mzsxvi63LrDo6zO0sPHz8LO59K7xvDIpbmr1LDJorK9o6zIu7rzu9i80rPUt7mhowo='),
];
