export const TRANSFORMER_EXAMPLES = {};
