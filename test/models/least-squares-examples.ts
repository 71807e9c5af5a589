export const LEAST_SQUARES_EXAMPLES = {};
