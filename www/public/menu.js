// Where the menu is a column with its own scrollbar, brings the current page's link into view.

const menu = document.querySelector('#menu');
const current = menu.querySelector('[aria-current]');
if (current && current.offsetTop + current.offsetHeight > menu.clientHeight) {
  menu.scrollTop = current.offsetTop - menu.clientHeight / 2;
}
