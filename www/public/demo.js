const waves = document.querySelector('#waves');

document.querySelector('#wave').onclick = () => fetch('/demo/wave', { method: 'POST' });

new EventSource('/demo').onmessage = ({ data }) => {
  const item = document.createElement('li');
  item.textContent = `Someone waved at ${data}`;
  waves.replaceChildren(item, ...[...waves.children].slice(0, 2));
};
