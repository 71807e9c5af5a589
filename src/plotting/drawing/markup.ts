export { Markup, markup, type Content } from '../../core/markup.js';
