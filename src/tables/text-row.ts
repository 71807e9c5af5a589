/** A row of a file, cut into cells that are still text. */
export interface TextRow {
  readonly cells: string[];
  readonly line: number;
  /** Which cells stood in quotation marks, if the line has any. */
  readonly quoted?: readonly boolean[];
}
