/** A configuration file of sections and keys, as Ceph, Swift and rclone read them. */
export function ini(sections: Record<string, Record<string, string | number | boolean>>): string {
  const lines = Object.entries(sections).flatMap(([section, values]) => [
    `[${section}]`,
    ...Object.entries(values).map(([key, value]) => `${key} = ${value}`),
  ]);
  return `${lines.join('\n')}\n`;
}
