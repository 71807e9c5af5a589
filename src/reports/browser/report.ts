// The few conveniences of a report. Without scripts it still shows everything.
import { element, find } from './dom.js';

function addGalleryControls(gallery: Element): void {
  const slides = [...gallery.querySelectorAll<HTMLElement>(':scope > .slide')];
  const menu = element(
    'select',
    { ariaLabel: 'Shown figure' },
    ...slides.map(({ dataset }) => new Option(dataset.name)),
  );
  const show = (index: number): void => {
    menu.selectedIndex = (index + slides.length) % slides.length;
    slides.forEach((slide, other) => slide.classList.toggle('away', other !== menu.selectedIndex));
  };
  const step = (label: string, by: number): HTMLElement =>
    element('button', { onclick: () => show(menu.selectedIndex + by) }, label);
  menu.onchange = () => show(menu.selectedIndex);
  gallery.prepend(element('div', { className: 'controls' }, step('Previous', -1), menu, step('Next', 1)));
  show(0);
}

function offerDownload(figure: Element, index: number): void {
  const onclick = (): void => {
    const source = new XMLSerializer().serializeToString(find('svg', SVGSVGElement, figure));
    const href = URL.createObjectURL(new Blob([source], { type: 'image/svg+xml' }));
    element('a', { href, download: `figure-${index + 1}.svg` }).click();
  };
  find('figcaption', HTMLElement, figure).append(' ', element('button', { className: 'link', onclick }, 'Save SVG'));
}

function offerCopy(methods: HTMLElement): void {
  const button = element('button', {}, 'Copy');
  button.onclick = () => {
    // If the clipboard is refused, the text is at least selected.
    getSelection()?.selectAllChildren(methods);
    void Promise.resolve()
      .then(() => navigator.clipboard.writeText(methods.innerText))
      .then(
        () => (button.textContent = 'Copied'),
        () => (button.textContent = 'Selected: press Ctrl+C'),
      );
  };
  methods.after(element('div', { className: 'controls' }, button));
}

document.querySelectorAll('.gallery').forEach(addGalleryControls);
document.querySelectorAll('figure').forEach(offerDownload);
document.querySelectorAll<HTMLElement>('.methods').forEach(offerCopy);
